// Every hook, on real agents. Each is one script, which notes its facts and fails while a file says so.
import { chmod, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, expect, test } from "vitest";
import { hookName } from "../../packages/contracts/src/index.ts";
import { failOver } from "../../packages/deployer/src/cluster/orders.ts";
import { sharedLab } from "../failover/shared-lab.ts";
import { canPartition } from "../lab/index.ts";

const folder = await mkdtemp(join(tmpdir(), "howdah-hooks-"));
const notes = join(folder, "notes");
await chmod(folder, 0o711);
await writeFile(notes, "");
await chmod(notes, 0o666);

const SCRIPT = `
  [ "$HOWDAH_HOOK" = health_check ] ||
    echo $HOWDAH_NODE_ID $HOWDAH_HOOK $HOWDAH_FORMER_PRIMARY_ID $HOWDAH_TARGET_ID $HOWDAH_TARGET_ROLE >> "$0/notes"
  [ ! -e "$0/$HOWDAH_HOOK" ] && [ ! -e "$0/$HOWDAH_HOOK.$HOWDAH_NODE_ID" ]`;
const hook = { command: ["/bin/sh", "-c", SCRIPT, folder] };
const hooksWith = (check = {}) => ({
  ...Object.fromEntries(hookName.options.map((name) => [name, hook])),
  health_check: { ...hook, interval_ms: 300, failures: 2, ...check },
});

const shared = sharedLab({ hooks: hooksWith() });
afterEach(() => writeFile(notes, ""));
afterAll(() => rm(folder, { recursive: true }));

const noted = async () => (await readFile(notes, "utf8")).split("\n");
const awaitNote = (line: string) => shared.lab.eventually(`"${line}"`, async () => (await noted()).includes(line));
const latest = (status, name) => status.hooks.find((run) => run.hook === name);

async function whileFailing(name: string, work: () => Promise<void>) {
  await writeFile(join(folder, name), "");
  await work().finally(() => rm(join(folder, name)));
}

test("a failing fence stops the promotion; once it passes, the hooks tell of the new primary", async () => {
  const { lab } = shared;
  const [old, ...others] = await lab.healthy();
  await writeFile(notes, "");
  await whileFailing("fence", async () => {
    await old.kill();
    await lab.eventually("two fences", async () => (await noted()).filter((line) => /fence/.test(line)).length > 2);
    for (const node of others) {
      expect(await node.asSuperuser("select pg_is_in_recovery()")).toEqual([{ pg_is_in_recovery: true }]);
    }
    expect((await Promise.all(others.map((node) => node.decisions()))).join()).toContain(
      "The fence has stopped the promotion: The hook fence failed with exit code 1.",
    );
    await expect(failOver(lab)).rejects.toThrow("was not promoted. The hook fence failed");
  });

  const { id } = await lab.primary(others);
  await awaitNote(`${id} fence ${old.id}`);
  await awaitNote(`${id} post_promotion ${old.id}`);
  await awaitNote(`${id} load_balancer_attach ${id} primary`);
  await awaitNote(`${id} load_balancer_detach ${old.id}`);
  await old.start();
  await awaitNote(`${id} load_balancer_attach ${old.id} standby`);
  expect((await noted()).filter((line) => /post_promotion/.test(line))).toHaveLength(1);
});

test("a switchover is no failure and needs no fence, and a node that stops detaches itself", async () => {
  const [old, next] = await shared.lab.healthy();
  await writeFile(notes, "");
  const { to } = await shared.lab.switchOver(next);
  await awaitNote(`${to} post_promotion ${old.id}`);
  await awaitNote(`${old.id} load_balancer_attach ${old.id} standby`);
  expect((await noted()).filter((line) => /fence|isolated|failure/.test(line))).toEqual([]);

  await writeFile(notes, "");
  await old.stop();
  expect(await noted()).toContain(`${old.id} load_balancer_detach ${old.id}`);
});

test("a PostgreSQL that dies is told of once", async () => {
  const [, standby] = await shared.lab.healthy();
  await standby.signal("SIGKILL", "postmaster");
  await awaitNote(`${standby.id} database_failure`);
  await shared.lab.healthy();
  expect((await noted()).filter((line) => /failure/.test(line))).toHaveLength(1);
});

test.skipIf(!canPartition)("a primary that is cut off says so, and detaches itself", async () => {
  const [old] = await shared.lab.healthy();
  await writeFile(notes, "");
  await shared.lab.network?.partition([old.index]);
  await awaitNote(`${old.id} primary_isolated`);
  await awaitNote(`${old.id} load_balancer_detach ${old.id}`);
});

test("a failing health check moves the primary, unless it is in safe mode", async () => {
  const { lab } = shared;
  const setHooks = (hooks) => Object.assign(lab.options, { hooks }) && lab.publish();
  await setHooks(hooksWith({ safe_mode: true }));
  const [old, ...others] = await lab.healthy();
  await whileFailing(`health_check.${old.id}`, async () => {
    const failedAt = new Set();
    await old.until("fail its check five times", (status) => {
      const run = latest(status, "health_check");
      return run?.outcome === "failed" && failedAt.add(run.at).size >= 5;
    });
    expect(await old.health("/primary")).toBe(200);
    expect((await old.decisions()).match(/health_check failed/g)).toHaveLength(1);

    await setHooks(hooksWith());
    await lab.primary(others);
    expect(await old.decisions()).toMatch(/this node is unhealthy[\s\S]*Handing over/);
    await lab.healthy();
    await writeFile(notes, "");
  });
  await awaitNote(`${old.id} load_balancer_attach ${old.id} standby`);
});
