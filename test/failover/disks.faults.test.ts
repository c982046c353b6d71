import { readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { writeAtomically } from "../../packages/host/src/index.ts";
import { runToEnd } from "../harness/index.ts";
import { canPartition } from "../lab/index.ts";
import { sharedLab } from "./shared-lab.ts";

const shared = sharedLab({
  config: { wal_keep_size: 0, max_slot_wal_keep_size: "48MB", min_wal_size: "32MB", max_wal_size: "256MB" },
  guard: { stall_ms: 6000 },
});

async function burnWal(node, segments) {
  for (let count = 0; count < segments; count++) {
    await node.asSuperuser(
      "set synchronous_commit = local; select pg_logical_emit_message(true, '', ''), pg_switch_wal()",
    );
    await node.asSuperuser("checkpoint");
  }
}

test("the bootstrap node returns with an empty disk: it waits for every other node, then clones", async () => {
  const { lab } = shared;
  const [wiped, away, remaining] = lab.nodes;
  const identity = "select system_identifier from pg_control_system()";
  const before = await remaining.asSuperuser(identity);

  await Promise.all([wiped.wipe(), away.kill()]);
  await wiped.start();
  const { activity, term } = await wiped.until("hear the other", (status) => !status.activity.includes(remaining.id));
  expect({ activity, term }).toEqual({ activity: expect.stringMatching(`Start ${away.id}|Starting`), term: null });
  await remaining.until("be blocked", ({ blocked }) => blocked);
  await away.start();
  await lab.healthy();

  expect(await wiped.asSuperuser(identity)).toEqual(before);
  expect(await wiped.decisions()).toContain("Cloning");
  expect(await wiped.decisions()).not.toContain("initdb");
});

test("a standby that is away for long has its slot capped, and is cloned on return", async () => {
  const { lab } = shared;
  const [primary, away] = await lab.healthy();
  await away.stop();
  const since = new Date();

  await burnWal(primary, 7);
  const segments = (await readdir(join(primary.dataDir, "pg_wal"))).filter((name) => /^[0-9A-F]{24}$/.test(name));
  const [{ current }] = await primary.asSuperuser("select pg_walfile_name(pg_current_wal_insert_lsn()) as current");
  expect(segments.filter((name) => name <= current).length).toBeLessThan(7);
  await away.start();
  await lab.healthy();

  expect(await away.decisions(since)).toContain("cannot catch up");
});

test("when pg_rewind lacks WAL, the node is cloned", async () => {
  const { lab } = shared;
  const [old, ...others] = await lab.healthy();
  const since = new Date();

  await old.signal("SIGSTOP", "agent");
  await lab.healthy(others);
  await burnWal(old, 6);
  await old.kill();
  await old.start();
  await lab.healthy();

  expect(await old.decisions(since)).toMatch(/Rewinding[\s\S]*Cloning/);
});

test("a node whose rewind was interrupted counts as empty, and is cloned", async () => {
  const { lab } = shared;
  const [, standby] = await lab.healthy();
  await standby.kill();
  const since = new Date();

  // Where a rewind keeps the data while it works on it.
  await rename(standby.dataDir, `${standby.dataDir}.unsafe`);
  await standby.start();
  await lab.healthy();

  expect(await standby.decisions(since)).toContain("this node has no data");
  expect((await readdir(standby.folder)).filter((name) => name.startsWith("data"))).toEqual(["data"]);
});

test("a standby forgets a timeline that it heard of but never reached", async () => {
  const { lab } = shared;
  const [, lagging, next] = await lab.healthy();
  await lagging.stop();
  await shared.writers.progress();
  await lab.switchOver(next);
  const since = new Date();

  // A standby fetches this file as soon as it connects, however far behind it is.
  const history = (await readdir(join(next.dataDir, "pg_wal"))).filter((name) => name.endsWith(".history")).sort();
  const [from, to] = [next, lagging].map((node) => join(node.dataDir, "pg_wal", history.at(-1)));
  await writeAtomically(to, await readFile(from, "utf8"), { owner: lab.user });
  await lagging.start();
  await lab.healthy();

  expect(await lagging.decisions(since)).toMatch(/Forgetting timeline[\s\S]*Following/);
  expect(await lagging.decisions(since)).not.toContain("Cloning");
});

test("a node with a torn term.lock does not vote until it has heard every other, and says so", async () => {
  const { lab } = shared;
  const [primary, torn, other] = await lab.healthy();
  await torn.kill();
  await primary.kill();
  const since = new Date();

  await writeFile(join(torn.locksDir, "term.lock"), '{"term":');
  await torn.start();
  await other.until("be measured", ({ activity }) => activity.startsWith("No primary"));
  const status = await torn.until("hear the other", ({ activity }) => activity.endsWith(`Start ${primary.id}.`));

  expect(status).toMatchObject({ term: null, blocked_reason: expect.stringContaining("forgotten a vote") });
  expect(await torn.decisions(since)).toContain("term.lock is damaged");
  expect(await other.status()).toMatchObject({ mode: "standby" });
});

test.skipIf(!canPartition)("a node whose disk is full casts no vote, and names the cause (needs root)", async () => {
  const { lab } = shared;
  const [primary, full, other] = await lab.healthy();
  await full.stop();
  const vote = await full.lock("term.lock");
  const options = `size=64k,uid=${lab.user.uid},gid=${lab.user.gid}`;
  expect(await runToEnd("mount", ["-t", "tmpfs", "-o", options, "tmpfs", full.locksDir])).toMatchObject({ code: 0 });
  onTestFinished(async () => {
    await full.kill();
    await runToEnd("umount", [full.locksDir]);
  });
  await writeFile(join(full.locksDir, "term.lock"), vote);
  await expect(writeFile(join(full.locksDir, "filler"), Buffer.alloc(1 << 20))).rejects.toThrow(/ENOSPC/);
  await full.start();
  await lab.healthy();

  await primary.kill();
  const { blocked_reason } = await full.until("fail to vote", ({ activity }) =>
    activity.includes("last attempt failed"),
  );

  expect(blocked_reason).toContain("no space left on device");
  expect(await full.lock("term.lock")).toBe(vote);
  expect(await other.status()).toMatchObject({ mode: "standby" });
  await rm(join(full.locksDir, "filler"));
  await lab.healthy([full, other]);
});
