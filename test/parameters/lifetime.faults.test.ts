// What an instance is given at its create lasts as long as its data.
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { query, runToEnd, startHowdah } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { hasReleased, startReleased, switchToToday } from "../harness/released.ts";
import { commandsOf, ORDER, STEMS, settingsAt, valueAt } from "./kit.ts";

const { older, newer, env } = await twoMajors();

test("a locale stays through a restore and an upgrade, and a new ICU has the indexes on text rebuilt", async () => {
  const howdah = await startHowdah({ env, backups: true });
  onTestFinished(() => howdah.dispose());
  const cli = commandsOf(howdah);
  await cli.create("shop", { version: older.major, locale: "sv", databases: ["first"] });
  const { uri } = await cli.bind("shop");
  const orderIn = (name) => valueAt(Object.assign(new URL(uri), { pathname: name }).href, ORDER);
  await query(uri, "create table names (id int primary key, name text unique); insert into names values (1, 'ä')");
  const asIfIcuWereOlder = async () => {
    const [{ data_dir, port }] = (await cli.json("status", "shop")).nodes;
    const sql = "update pg_database set datcollversion = '1' where datcollversion is not null";
    // The socket's full path would be too long.
    const args = ["-c", sql, "--host=/proc/self/cwd", `--port=${port}`, "--username=postgres", "postgres"];
    const ended = await runToEnd(join(newer.binDir, "psql"), args, { cwd: join(data_dir, "../../vm/run") });
    expect(ended.stdout).toBe("UPDATE 4\n");
  };
  const staleDatabases = () => valueAt(uri, "select count(*)::int from pg_database where datcollversion = '1'");

  await cli.awaitBackup("shop");
  await asIfIcuWereOlder();
  const backup = await cli.json("backup", "create", "shop");
  const { stdout } = await howdah.succeed("backup", "restore", "shop", backup.id, "--yes");
  expect(stdout).toMatch(/Indexes were rebuilt.*: public.names_name_key\./);
  expect([await orderIn("app"), await staleDatabases()]).toEqual(["a B z ä", 0]);

  await asIfIcuWereOlder();
  const check = await cli.json("upgrade", "shop", "--to", String(newer.major), "--check");
  expect(check.indexes_to_rebuild).toEqual(["public.names_name_key"]);
  await howdah.succeed("upgrade", "shop", "--to", String(newer.major));
  expect(await staleDatabases()).toBe(0);
  await cli.update("shop", { databases: ["first", "later"] });
  for (const name of ["app", "first", "later"]) expect(await orderIn(name), name).toBe("a B z ä");
  expect(await valueAt(uri, STEMS)).toBe(true);
});

describe.skipIf(!hasReleased)("an instance of the last release", () => {
  test("keeps its defaults through an update and into a fork, until a parameter changes them", async () => {
    const howdah = await startReleased({ backups: true });
    onTestFinished(() => howdah.dispose());
    const cli = commandsOf(howdah);
    const uriOf = async (name) => (await howdah.succeed("bind", name)).stdout.trim();
    const defaultsAt = (uri) => settingsAt(uri, "default_text_search_config", "timezone", "log_min_duration_statement");
    await cli.create("shop", { require_tls: true });
    await cli.create("tracked", { install_plugins: ["pg_stat_statements"] });
    const uri = await uriOf("shop");
    const before = await defaultsAt(uri);
    await cli.awaitBackup("shop");

    await switchToToday(howdah);
    const pending = (await cli.json("drift")).flatMap(({ available_updates }) => available_updates);
    expect(pending.map(({ type }) => type)).toEqual(["release", "release"]);
    await howdah.succeed("update", "shop");
    await cli.create("copy", { restore_from: { instance_id: "shop" } });
    const copy = await uriOf("copy");
    expect([await defaultsAt(uri), await defaultsAt(copy)]).toEqual([before, before]);
    expect(await valueAt(copy, STEMS)).toBe(false);
    expect(await cli.parametersOf("copy")).toMatchObject({ require_tls: true });

    await cli.update("shop", { default_text_search_config: "english" });
    expect(await valueAt(uri, STEMS)).toBe(true);
  });
});

test("an edited size is drift that meets the checks, and a withdrawn one can be left", async () => {
  const size = { memory_mb: 1024, cpus: 1, disk_mb: 1024 };
  const howdah = await startHowdah({ config: { sizes: { first: size } } });
  onTestFinished(() => howdah.dispose());
  const cli = commandsOf(howdah);
  const offer = async (sizes) => {
    await howdah.kill("SIGTERM");
    await howdah.up({ config: { sizes } });
  };
  await cli.create("shop", { size: "first", shared_buffers: "400MB" });

  await offer({ first: { ...size, memory_mb: 512 } });
  expect(await cli.json("drift")).toMatchObject([{ name: "shop", available_updates: [{ type: "template" }] }]);
  expect(await cli.refusal("update", "shop", {})).toContain("at most half of a node's memory");

  await offer({ second: size });
  expect(await cli.json("drift")).toEqual([]);
  expect(await cli.refusal("update", "shop", { work_mem: "8MB" })).toContain("no longer offered");
  await cli.update("shop", { size: "second" });
  expect(await cli.json("status", "shop")).toMatchObject({ healthy: true, size: "second" });
});

test("a fork of a deleted source is measured by its backup", async () => {
  const sizes = { tiny: { memory_mb: 256, cpus: 1, disk_mb: 128 }, enough: { memory_mb: 256, cpus: 1, disk_mb: 512 } };
  const howdah = await startHowdah({ config: { sizes }, backups: true });
  onTestFinished(() => howdah.dispose());
  const cli = commandsOf(howdah);
  await cli.create("shop", {});
  await cli.awaitBackup("shop");
  await query(
    (await cli.bind("shop")).uri,
    "create table ballast as select repeat('x', 1000) from generate_series(1, 100000)",
  );
  await howdah.succeed("backup", "create", "shop");
  await howdah.succeed("delete", "shop", "--force");

  const restore_from = { instance_id: "shop" };
  expect(await cli.refusal("create", "copy", { restore_from, size: "tiny" })).toContain("has room for 102.4 MiB");
  await cli.create("copy", { restore_from, size: "enough" });
});
