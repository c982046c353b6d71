// A cluster that the last release made, under today's control plane and then on today's nodes. Each case goes on from
// the one before.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { backup, errandReport, instanceDrift, logEntry } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query } from "../harness/index.ts";
import { hasReleased, startReleased, switchToToday } from "../harness/released.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";

const config = { maintenance: { allow_blocking: true } };

describe.skipIf(!hasReleased)("what the last release made", () => {
  let howdah: Howdah;
  let shop: Shop;
  let oldBinding: string;
  let oldBackup: string;
  let oldAgents: number[];
  const times = { released: "", updated: "" };

  const note = (text) => query(shop.uri, "insert into notes (text) values ($1)", [text]);
  const notes = async (uri = shop.uri) =>
    (await query(uri, "select text from notes order by id")).map(({ text }) => text);
  const now = async () => (await query(shop.uri, "select clock_timestamp()::text as time"))[0].time;
  const bind = async (instance, name) => (await howdah.succeed("bind", instance, name)).stdout.trim();
  const agents = async () => (await shop.healthy()).map(({ agent_pid }) => agent_pid).sort();
  const drift = () => howdah.json(instanceDrift.array(), "drift");

  beforeAll(async () => {
    howdah = await startReleased({ backups: true, config });
    shop = await createShop(howdah, "cluster");
    oldBinding = await bind("shop", "old");
    await query(oldBinding, "create table notes (id serial, text text)");
    await query(oldBinding, "alter role current_user set search_path = nowhere");
    await eventually("the schedule's backup", async () => {
      return (await howdah.admin("GET", `${SHOP}/backups`)).body[0]?.status === "done";
    });
    await note("in the backup");
    oldBackup = (await howdah.json(backup, "backup", "create", "shop")).id;
    await note("under the release");
    times.released = await now();
    await howdah.succeed("maintenance", "block", "shop");
    oldAgents = await agents();

    await switchToToday(howdah);
  });
  afterAll(() => howdah?.dispose());

  test("its agents go on beside today's control plane: status, bind, unbind, export and backup", async () => {
    expect(await shop.status()).toMatchObject({ healthy: true, problems: [], archiving: { problem: null } });
    expect(await bind("shop", "default")).toBe(shop.uri);

    const fresh = await bind("shop", "fresh");
    await query(fresh, "insert into notes (text) values ('beside today')");
    await howdah.succeed("unbind", "shop", "old");
    await expect(notes(oldBinding)).rejects.toMatchObject({ code: expect.stringMatching(/^28/) });

    expect((await howdah.succeed("export", "shop")).stdout).toContain("beside today");
    expect(await howdah.json(backup, "backup", "create", "shop")).toMatchObject({ status: "done" });
    expect(await agents()).toEqual(oldAgents);
  });

  test.each(["logs", "sessions", "queries"])("its agents show no %s, and the error says to update", async (command) => {
    const stderr = expect.stringContaining("Update the instance first");
    expect(await howdah.run(command, "shop")).toMatchObject({ code: 1, stderr });
  });

  test("its agents make no binding with fewer rights, and export no other database", async () => {
    const stderr = expect.stringContaining('Run "howdah update" first');
    expect(await howdah.run("bind", "shop", "bi", "-c", '{"read_only": true}')).toMatchObject({ code: 1, stderr });
    expect(await howdah.run("export", "shop", "--database", "other")).toMatchObject({ code: 1, stderr });
  });

  test.each(["check", "start"])("its agents take no import %s, and the error says to update", async (command) => {
    const env = { HOWDAH_SOURCE_URI: `postgresql://mover:secret@${new URL(howdah.connection.url).host}/legacy` };
    const stderr = expect.stringContaining('Run "howdah update" first');
    expect(await howdah.start(["import", command, "shop"], { env }).ended).toMatchObject({ code: 1, stderr });
  });

  test("its block holds today's release back", async () => {
    const [{ blocked, available_updates }] = await drift();
    expect(blocked).toBe(true);
    expect(available_updates).toContainEqual(expect.objectContaining({ type: "release", name: "howdah" }));

    const report = await howdah.json(errandReport, "errand", "deployment-updater");

    expect(report).toMatchObject({ updated: [], failed: [], skipped: [{ reason: expect.stringMatching(/block/i) }] });
    expect(await agents()).toEqual(oldAgents);
  });

  test("a rollout under writes brings today's agents, and loses nothing", async () => {
    await howdah.succeed("maintenance", "unblock", "shop");

    await shop.whileWriting(() => howdah.succeed("errand", "deployment-updater"));

    expect(await drift()).toEqual([]);
    const today = await readFile(new URL("../../dist/agent.mjs", import.meta.url));
    for (const pid of await agents()) {
      const args = (await readFile(`/proc/${pid}/cmdline`, "utf8")).split("\0");
      expect(today.equals(await readFile(args.find((arg) => arg.endsWith("agent.mjs"))))).toBe(true);
    }
    await note("after the update");
    times.updated = await now();
    await note("too late");
    expect((await shop.status()).archiving).toMatchObject({ problem: null, needs_backup: false });
  });

  test("a setting that had no effect gets none, and its tables can be opened to a read-only binding", async () => {
    expect(await query(shop.uri, "show search_path")).toEqual([{ search_path: '"$user", public' }]);
    const reader = (await howdah.succeed("bind", "shop", "bi", "-c", '{"read_only": true}')).stdout.trim();
    expect(await notes(reader)).toEqual(await notes());
  });

  test("its earlier log can be read, and its queries are not counted unasked", async () => {
    const entries = await howdah.json(logEntry.array(), "logs", "shop", "--since", "1h");
    const earlier = entries.filter(({ at }) => new Date(at) < new Date(times.released)).map(({ message }) => message);
    expect(earlier).toContain("database system is ready to accept connections");
    const stderr = expect.stringContaining("install_plugins");
    expect(await howdah.run("queries", "shop")).toMatchObject({ code: 1, stderr });
  });

  test("a fork replays the WAL of both releases, on top of a backup by the old agents", async () => {
    const parameters = { restore_from: { instance_id: "shop", time: times.updated } };
    await howdah.succeed("create", "copy", "-c", JSON.stringify(parameters));

    const all = ["in the backup", "under the release", "beside today", "after the update"];
    expect(await notes(await bind("copy", "default"))).toEqual(all);
    await howdah.succeed("delete", "copy");
  });

  test("a time from before the update is restored, and so is the old backup", async () => {
    await howdah.succeed("backup", "restore", "shop", "--time", times.released);
    expect(await notes()).toEqual(["in the backup", "under the release"]);

    await howdah.succeed("backup", "restore", "shop", oldBackup);
    expect(await notes()).toEqual(["in the backup"]);
    await note("writable");
    await expect(notes(oldBinding)).rejects.toMatchObject({ code: expect.stringMatching(/^28/) });
    await shop.healthy();
  });

  test("its part of the repository is removed once the deleted instance's retention is over", async () => {
    const folder = join(howdah.dataDir, "backups", (await howdah.admin("GET", `${SHOP}/manifest`)).body.name);
    await howdah.succeed("delete", "shop");
    expect(existsSync(folder)).toBe(true);

    await howdah.kill("SIGTERM");
    await howdah.up({ config: { ...config, backups: { retention_days: 0.000_01 } } });

    await eventually("the backups to be removed", () => !existsSync(folder));
  });
});
