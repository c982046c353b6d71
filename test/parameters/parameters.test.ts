import { afterAll, beforeAll, expect, test } from "vitest";
import { platformFor } from "../broker/platform.ts";
import { type Howdah, planNamed, query, startHowdah } from "../harness/index.ts";
import { type Commands, commandsOf, ORDER, STEMS, settingsAt, valueAt } from "./kit.ts";

const config = {
  sizes: {
    tiny: { memory_mb: 256, cpus: 1, disk_mb: 128 },
    roomy: { memory_mb: 2048, cpus: 4, disk_mb: 2048 },
    immense: { memory_mb: 2 ** 24, cpus: 1, disk_mb: 2048 },
  },
  extensions: { allow: ["earthdistance", "pg_prewarm"], preload: ["pg_prewarm"] },
  plans: [
    planNamed("single", { template: "postgresql-single" }),
    planNamed("narrow", { sizes: ["tiny"], values: { nodes: 1 } }),
  ],
};
const GIVEN = { size: "roomy", locale: "de-DE", require_tls: true, work_mem: "9MB", install_plugins: ["pg_trgm"] };

let howdah: Howdah;
let cli: Commands;
let uri: string;

beforeAll(async () => {
  howdah = await startHowdah({ config, backups: true });
  cli = commandsOf(howdah);
  await cli.create("shop", GIVEN);
  ({ uri } = await cli.bind("shop"));
});
afterAll(() => howdah?.dispose());

test("a new instance has initdb's defaults and logs what is slow, without showing either as a parameter", async () => {
  expect(await valueAt(uri, STEMS)).toBe(true);
  expect(
    await settingsAt(uri, "timezone", "log_min_duration_statement", "log_lock_waits", "pg_stat_statements.max"),
  ).toEqual({
    timezone: "UTC",
    log_min_duration_statement: "1s",
    log_lock_waits: "on",
    "pg_stat_statements.max": "5000",
  });
  expect(await cli.parametersOf("shop")).toEqual(GIVEN);
  expect(await valueAt(uri, ORDER)).toBe("a ä B z");
});

test("the size gives the settings and the disk, and a parameter wins over it", async () => {
  expect(await settingsAt(uri, "shared_buffers", "max_parallel_workers", "work_mem")).toEqual({
    shared_buffers: "512MB",
    max_parallel_workers: "4",
    work_mem: "9MB",
  });
  expect(await cli.json("status", "shop")).toMatchObject({ size: "roomy", disk: { size_bytes: 2 ** 31 } });
  expect((await howdah.succeed("status", "shop")).stdout).toContain("plan single, size roomy");
});

test("the catalog offers each plan's sizes, and the operator's extensions", async () => {
  const { plans } = await (await platformFor(howdah)).service();
  const [all, narrow] = plans.map(({ schemas }) => schemas.service_instance.create.parameters.properties);
  expect([all, narrow].map(({ size }) => size.anyOf[0].enum)).toEqual([["tiny", "roomy", "immense"], ["tiny"]]);
  expect(all.install_plugins.anyOf[0].items.enum).toContain("earthdistance");
});

test.each([
  [{ size: "huge" }, [], 'no size "huge"'],
  [{ size: "immense" }, [], "of memory, and their machine has"],
  [{}, ["--plan", "narrow"], "Set size to one of: tiny."],
  [{ shared_buffers: "1025MB" }, [], "at most half of a node's memory"],
  [{ max_locks_per_transaction: 100_000 }, [], "more than three quarters"],
  [{ max_wal_size: "1GB" }, [], "a quarter of the disk"],
  [{ locale: "sv" }, [], "locale cannot change"],
])("an update with %j %j is refused, and changes nothing", async (parameters, flags, words) => {
  expect(await cli.refusal("update", "shop", parameters, ...flags)).toContain(words);
  expect(await cli.parametersOf("shop")).toEqual(GIVEN);
});

test("install_plugins brings back an extension that the app has dropped with its schema", async () => {
  const again = async () => (await cli.update("shop", { install_plugins: ["pg_trgm"] })).stdout;
  expect(await again()).toContain("Nothing to change");
  for (const sql of ["drop schema public cascade; create schema public", "drop schema public cascade"]) {
    await query(uri, sql);
    expect(await again()).toContain("Updated");
    expect(await valueAt(uri, "similarity('cat', 'cat')")).toBe(1);
  }
});

test("a size shrinks only while the data fits, and the operator's extension gets its library", async () => {
  await query(uri, "create unlogged table ballast as select repeat('x', 1000) from generate_series(1, 100000)");
  expect(await cli.refusal("update", "shop", { size: "tiny" })).toContain("has room for 102.4 MiB");
  await cli.awaitBackup("shop");
  const fork = { restore_from: { instance_id: "shop" }, size: "tiny" };
  expect(await cli.refusal("create", "copy", fork)).toMatch(/The source holds 1\d\d.* has room for 102.4 MiB/);
  await query(uri, "drop table ballast");
  await cli.update("shop", { size: "tiny", install_plugins: ["pg_prewarm", "pg_stat_statements"] });
  expect(await settingsAt(uri, "shared_buffers", "pg_prewarm.autoprewarm")).toEqual({
    shared_buffers: "64MB",
    "pg_prewarm.autoprewarm": "on",
  });
});

test("a fork has its source's parameters, but for those that it gives", async () => {
  await cli.awaitBackup("shop");
  const own = { restore_from: { instance_id: "shop" }, lock_timeout: "3s" };
  await cli.create("copy", { ...own, work_mem: null });
  const { work_mem: _, ...inherited } = await cli.parametersOf("shop");
  expect(await cli.parametersOf("copy")).toEqual({ ...inherited, ...own });

  const copy = (await cli.bind("copy")).uri;
  await expect(query(copy.replace(/\?.*/, ""), "select")).rejects.toThrow("no encryption");
  expect([await valueAt(copy, ORDER), await valueAt(copy, STEMS)]).toEqual(["a ä B z", true]);
  expect(await valueAt(copy, "select count(*) > 0 from pg_stat_statements")).toBe(true);
});

test("without a size, a new instance has the memory settings of its plan", async () => {
  await cli.update("copy", { size: null });
  expect(await settingsAt((await cli.bind("copy")).uri, "shared_buffers", "effective_cache_size")).toEqual({
    shared_buffers: "256MB",
    effective_cache_size: "768MB",
  });
});
