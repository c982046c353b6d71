// Recovery by hand and by command. Each test leaves the cluster healthy for the next.
import { existsSync } from "node:fs";
import { readdir, readFile, rename, rm, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { interventionResult, type NodeStatus, recoveryProposal } from "../../packages/contracts/src/index.ts";
import { holdOperations } from "../broker/control-database.ts";
import { eventually, type Howdah, runToEnd, start, startHowdah, suspendNode } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "./shop.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster");
  await shop.write();
});
afterAll(() => howdah?.dispose());

const node = (command: string, { id }: NodeStatus) => howdah.succeed("node", command, "shop", id);
const pids = async () => (await shop.status()).nodes.map(({ agent_pid }) => agent_pid);

async function emptyFolder(folder) {
  for (const name of await readdir(folder)) await rm(join(folder, name), { recursive: true });
}

test("by hand: stop, empty the locks and the standbys' data, name the primary, start", async () => {
  const nodes = await shop.healthy();
  const [primary, first, second] = nodes;
  for (const each of [first, second, primary]) await node("stop", each);
  expect((await runToEnd("cp", ["-rp", `${primary.data_dir}`, `${primary.data_dir}.bkp`])).code).toBe(0);
  for (const { locks_dir } of nodes) await emptyFolder(locks_dir);
  for (const { data_dir } of [first, second]) await emptyFolder(data_dir);
  // As whoever runs the tests, which is not the nodes' user when that is root.
  for (const { locks_dir } of nodes) await writeFile(`${locks_dir}/upstream_node.lock`, `${primary.id}\n`);
  expect(existsSync(`${primary.data_dir}/bootstrap_first.lock`)).toBe(true);

  await node("start", primary);
  const waits = async () => (await shop.status()).nodes[primary.index]?.blocked_reason?.includes("for a majority");
  await eventually("the primary to wait for a quorum", waits);
  await node("start", first);
  await eventually("two nodes to serve", async () => (await shop.status()).primary === primary.id);
  await node("start", second);

  await shop.expectNothingLost();
  expect(await readFile(`${primary.locks_dir}/master_role.lock`, "utf8")).toBe(`${primary.id}\n`);
});

test("a dry run changes nothing, nor does a recovery whose risks were not accepted", async () => {
  const [primary, standby] = await shop.healthy();
  const before = await pids();
  const { stdout } = await howdah.succeed("recover", "shop", "--dry-run");
  expect(stdout).toMatch(new RegExp(`${primary.id} +primary +${primary.term} +${primary.term} +\\w+/\\w+`));
  expect(stdout).toContain(`Proposed as the primary: ${primary.id}`);

  const behind = await howdah.run("recover", "shop", "--node", String(standby.index), "--yes");
  expect(behind).toMatchObject({ code: 1, stderr: expect.stringMatching(/is behind .*--accept-data-loss/) });
  expect((await howdah.run("recover", "shop", "--node", "pg9")).code).toBe(2);
  expect(await pids()).toEqual(before);
});

test("on a terminal it asks first, and takes no for an answer", async () => {
  const before = await pids();
  const env = { HOWDAH_DATA_DIR: howdah.dataDir, BIN: fileURLToPath(new URL("../../bin/howdah", import.meta.url)) };
  const command = 'stty cols 200 rows 50 && "$BIN" recover shop';
  const { child, output, ended } = start("script", ["-qec", command, "/dev/null"], { env, input: null });
  await eventually("the question", () => output.stdout.includes("Stop every node of shop")).finally(() =>
    child.stdin?.end("n"),
  );
  expect(await ended).toMatchObject({ code: 1, stdout: expect.stringContaining("Cancelled; nothing was changed.") });
  expect(await pids()).toEqual(before);
});

test("the operation judges again before it stops anything", async () => {
  const [primary, standby] = await shop.healthy();
  const hold = await holdOperations(howdah, "attempt");
  const accepted = await howdah.admin("POST", `${SHOP}/recovery`);
  expect(accepted.status).toBe(202);
  const thaw = suspendNode(standby);
  await hold.release();
  const outcome = await shop.outcome(accepted).finally(thaw);

  expect(outcome).toMatchObject({ state: "failed", steps: [] });
  expect(outcome.description).toContain(`${standby.id} does not answer`);
  expect((await shop.healthy())[0]).toMatchObject({ id: primary.id, postgres_pid: primary.postgres_pid });
});

test("a recovery is called off when another primary was elected after it was judged", async () => {
  const [primary] = await shop.healthy();
  const hold = await holdOperations(howdah, "approved");
  const accepted = await howdah.admin("POST", `${SHOP}/recovery`);
  await eventually("the judgement", hold.isReached);
  process.kill(Number(primary.agent_pid), "SIGKILL");
  await eventually("a later term", async () => (await shop.healthy())[0].term > primary.term);
  await shop.write();
  await hold.release();

  expect((await shop.outcome(accepted)).description).toContain("was called off");
  await shop.expectNothingLost();
});

test("an update never makes new, empty nodes for an instance whose record is missing", async () => {
  const [primary] = await shop.healthy();
  const record = join(String(primary.data_dir), "../../../deployment.json");
  const folders = async () => (await readdir(dirname(record))).filter((name) => name.startsWith("pg"));
  const before = await folders();
  const hold = await holdOperations(howdah, "attempt");
  const accepted = await howdah.admin("PATCH", SHOP, { body: { parameters: { work_mem: "5MB" } } });
  await rename(record, `${record}.away`);
  await hold.release();
  const outcome = await shop.outcome(accepted).finally(() => rename(`${record}.away`, record));

  expect(outcome.description).toMatch(/failed: .*deployment.json is missing/);
  expect(await folders()).toEqual(before);
  await shop.expectNothingLost();
});

test("a recovery that is resumed does not take the nodes that it stopped for a risk", async () => {
  const [primary] = await shop.healthy();
  const accepted = await howdah.admin("POST", `${SHOP}/recovery`);
  await shop.crashAt(accepted, "Copying the data");

  const { state, steps, result } = await shop.outcome(accepted);
  expect(steps).toContain("Resuming after an interruption");
  expect({ state, result }).toMatchObject({ state: "succeeded", result: { node: primary.id } });
  await shop.expectNothingLost();
});

test("with a node out of reach it needs --accept-data-loss, and then takes the node that was chosen", async () => {
  const [, chosen, away] = await shop.healthy();
  await node("stop", away);
  const refused = await howdah.run("recover", "shop");
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining(`${away.id} is stopped`) });
  await shop.write();

  const result = await howdah.json(interventionResult, "recover", "shop", "--node", chosen.id, "--accept-data-loss");
  expect(result.node).toBe(chosen.id);
  expect(await shop.status()).toMatchObject({ healthy: true, primary: chosen.id });
  await shop.expectNothingLost();
});

test("a node whose locks cannot be written is left stopped, and the others recover", async () => {
  const [chosen, , broken] = await shop.healthy();
  await node("stop", broken);
  const store = dirname(String(broken.data_dir));
  await rename(store, `${store}.away`);
  // As with a volume that is no longer mounted.
  await symlink(join(howdah.scratch, "unmounted/store"), store);

  await howdah.succeed("recover", "shop", "--node", chosen.id, "--accept-data-loss");

  const { primary, nodes } = await shop.status();
  expect([primary, nodes[broken.index]?.stopped]).toEqual([chosen.id, true]);
  await shop.write();
  await rm(store);
  await rename(`${store}.away`, store);
  await node("start", broken);
  await shop.expectNothingLost();
});

test("after two of three disks are wiped, it brings the cluster back from the third", async () => {
  const [primary, survivor, other] = await shop.healthy();
  // The survivor first, or it would become the primary, and the empty nodes would simply clone it.
  for (const each of [survivor, other, primary]) await node("stop", each);
  await node("start", survivor);
  for (const each of [other, primary]) {
    await emptyFolder(dirname(String(each.data_dir)));
    await node("start", each);
  }
  await eventually("the survivor to be measured", async () => (await shop.status()).nodes[survivor.index]?.lsn);
  expect(await howdah.run("status", "shop")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/howdah recover/),
  });
  const proposal = await howdah.json(recoveryProposal, "recover", "shop", "--dry-run");
  expect(proposal).toMatchObject({ node: survivor.id, risks: [] });
  const empty = await howdah.run("recover", "shop", "--node", primary.id, "--accept-data-loss");
  expect(empty).toMatchObject({ code: 1, stderr: expect.stringContaining("has no data") });

  const { stdout } = await howdah.succeed("recover", "shop");

  expect(stdout).toContain(`warning: ${primary.id} has no data`);
  const [, copy] = /is in (\S+)\.$/m.exec(stdout) ?? [];
  expect(await readdir(String(copy))).toContain("PG_VERSION");
  expect(await shop.status()).toMatchObject({ healthy: true, primary: survivor.id });
  await shop.expectNothingLost();
});
