import { existsSync } from "node:fs";
import { readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { makePrivateFolder } from "../../packages/host/src/index.ts";
import { sharedLab } from "./shared-lab.ts";

// It runs in the data folder. While the archive is down it hangs, as an upload to a dead server would.
const archive_command = "while test -e ../../archive/down; do sleep 0.1; done; cp %p ../../archive/%f";
const shared = sharedLab({ config: { archive_mode: "on", archive_command } });

async function takeArchiveDown(primary) {
  const archive = join(shared.lab.folder, "archive");
  await makePrivateFolder(archive, shared.lab.user);
  await writeFile(join(archive, "down"), "");
  await shared.writers.progress();
  const [{ segment }] = await primary.asSuperuser("select pg_walfile_name(pg_switch_wal()) as segment");
  await shared.writers.progress();
  return { archive, segment };
}

test("a switchover hands over to the chosen standby, and the old primary follows without a repair", async () => {
  const [old, , chosen] = await shared.lab.healthy();
  const since = new Date();

  expect(await shared.lab.switchOver(chosen)).toEqual({ from: old.id, to: chosen.id });

  expect((await shared.lab.healthy())[0]).toBe(chosen);
  expect(await old.decisions(since)).toMatch(/Checkpointing[\s\S]*Handing over[\s\S]*Following/);
  expect(await old.decisions(since)).not.toMatch(/Rewinding|Cloning/);
});

test("a switchover to a node that is down is refused, and the primary keeps serving", async () => {
  const [primary, down] = await shared.lab.healthy();
  const { term } = await primary.status();
  await down.kill();
  await primary.until("miss it", ({ standbys }) => standbys.length === 1);

  await expect(shared.lab.switchOver(down)).rejects.toThrow(/does not (answer|stream).*keeps serving/);

  await shared.writers.progress();
  expect(await primary.status()).toMatchObject({ term, blocked: false });
});

test("a switchover does not wait for an archive that hangs", async () => {
  const [old, chosen] = await shared.lab.healthy();
  const { archive, segment } = await takeArchiveDown(old);

  await shared.lab.switchOver(chosen);
  await shared.writers.progress();

  expect(await readdir(archive)).not.toContain(segment);
  await rm(join(archive, "down"));
});

test("WAL that a dead primary had not archived reaches the archive all the same", async () => {
  const [old, ...others] = await shared.lab.healthy();
  const { archive, segment } = await takeArchiveDown(old);

  await old.kill();
  await shared.lab.healthy(others);
  expect(existsSync(join(archive, segment))).toBe(false);
  await rm(join(archive, "down"));

  await shared.lab.eventually("the hole to be filled", async () => existsSync(join(archive, segment)));
});

test("a standby starts with at least the primary's limits, and restarts by itself when they rise", async () => {
  const { lab } = shared;
  const [primary, lowered] = await lab.healthy();
  const limitOn = async (node) => (await node.asSuperuser("show max_connections"))[0].max_connections;

  lab.options.config.max_connections = 40;
  await lab.publish();
  await lowered.stop();
  await lowered.start();
  await lab.healthy();
  expect(await limitOn(lowered)).toBe("100");

  lab.options.config.max_connections = 120;
  await lab.publish();
  await lab.switchOver(primary);
  await lab.eventually("every node to have the higher limit", async () => {
    const limits = await Promise.all(lab.nodes.map((node) => limitOn(node).catch(() => null)));
    return limits.every((limit) => limit === "120");
  });
});
