// Change data capture as a developer uses it, with PostgreSQL's own consumers. Each case goes on from the one before.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { instanceStatus } from "../../packages/contracts/src/index.ts";
import { expectUsable, launchChromium, openPage, shows } from "../dashboard/browser.ts";
import { Consumer } from "../harness/consumer.ts";
import { eventually, query, runToEnd, start, startHowdah, startPostgres } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";

const { older, newer, env } = await twoMajors();
const REPLICATION = JSON.stringify({ role_privileges: ["REPLICATION"] });

let howdah = null;
let app = "";
let cdc = null;
const bind = async (name, id, parameters = "{}") =>
  JSON.parse((await howdah.succeed("bind", name, id, "--json", "-c", parameters)).stdout).credentials;
const update = (parameters) => howdah.run("update", "shop", "-c", JSON.stringify(parameters));
const status = (name = "shop") => howdah.json(instanceStatus, "status", name);
const slotState = (state, name = "shop") =>
  eventually(`a slot that is ${state}`, async () => (await status(name)).slots?.find((slot) => slot.state === state));
const recvlogical = (...args) => [join(newer.binDir, "pg_recvlogical"), ["-d", cdc.libpq_uri, "-S", "orders", ...args]];
const insert = (id) =>
  eventually("a write", () => query(app, `insert into orders values (${id}) on conflict do nothing`).catch(() => null));

beforeAll(async () => {
  howdah = await startHowdah({ env, backups: true, config: { backups: { every_hours: null } } });
  await howdah.succeed(
    "create",
    "shop",
    "--plan",
    "cluster",
    "-c",
    JSON.stringify({ require_tls: true, pooling: "transaction" }),
  );
  app = (await bind("shop", "app")).uri;
  await query(app, "create table orders (id int primary key)");
});
afterAll(() => howdah?.dispose());

test("REPLICATION needs wal_level_logical, and does not go with CREATEROLE", async () => {
  expect((await howdah.run("bind", "shop", "cdc", "-c", REPLICATION)).stderr).toContain('{"wal_level_logical": true}');
  expect((await status()).slots).toBeUndefined();

  expect(await update({ wal_level_logical: true })).toMatchObject({ code: 0 });

  const both = JSON.stringify({ role_privileges: ["REPLICATION", "CREATEROLE"] });
  expect((await howdah.run("bind", "shop", "cdc", "-c", both)).stderr).toContain("a binding for each");
  cdc = await bind("shop", "cdc", REPLICATION);
  expect(cdc.read_uri).toBeUndefined();
  expect(await runToEnd("psql", ["-XAtc", "show wal_level", cdc.direct_uri])).toMatchObject({ stdout: "logical\n" });
  await expect(query(cdc.uri.split("?")[0], "select")).rejects.toThrow("requires TLS");
  expect(await status()).toMatchObject({ healthy: true });
  await howdah.succeed("backup", "create", "shop");
});

test("pg_recvlogical and a subscription read on through a rolling update and a failover", async () => {
  expect(await runToEnd(...recvlogical("--create-slot"))).toMatchObject({ code: 0 });
  const file = join(howdah.scratch, "changes.txt");
  const reader = start(...recvlogical("--start", "-F1", "-s1", "-f", file));
  const elsewhere = await startPostgres(howdah.scratch, newer.binDir);
  try {
    await insert(1);
    await query(cdc.uri, "create publication leaving for table orders");
    await query(elsewhere.url, "create table orders (id int primary key)");
    await query(elsewhere.url, `create subscription leaving connection '${cdc.libpq_uri}' publication leaving`);
    const hasAll = (count) =>
      eventually(`${count} changes`, async () => {
        const [{ n }] = await query(elsewhere.url, "select count(*)::int as n from orders");
        const text = await readFile(file, "utf8").catch(() => "");
        return n === count && new Set(text.match(/INSERT: id\S+/g)).size === count;
      });
    await hasAll(1);

    await Promise.all([insert(2), update({ max_connections: 80 }).then((ended) => expect(ended.code).toBe(0))]);
    await insert(3);
    const { nodes, primary } = await status();
    process.kill(nodes.find(({ id }) => id === primary).postgres_pid, "SIGKILL");
    await insert(4);
    await hasAll(4);

    await query(elsewhere.url, "drop subscription leaving");
    await eventually("one slot", async () => (await status()).slots?.length === 1);
  } finally {
    reader.child.kill("SIGKILL");
    await elsewhere.stop();
  }
});

test("the slot is in the status, the public API, the metrics and the dashboard", async () => {
  await eventually("both copies", async () => (await slotState("inactive")).standbys.length === 2);
  expect((await howdah.run("status", "shop")).stdout).toMatch(/SLOT .*\norders +app +inactive /);
  const { token, instance_id } = JSON.parse((await howdah.succeed("token", "shop", "--json")).stdout);
  expect((await howdah.api(token, "GET", `/v1/instances/${instance_id}/nodes`)).body.slots).toMatchObject([
    { name: "orders" },
  ]);
  expect((await howdah.admin("GET", `/admin/node-metrics?instance=${instance_id}`)).body).toMatch(
    /^howdah_node_slot_lag_bytes\{.*slot="orders".*\} \d+$/m,
  );

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const mishaps = [];
  const page = await openPage(browser, mishaps);
  await page.goto((await howdah.admin("POST", "/admin/login-links", { body: { instance: instance_id } })).body.url);
  await shows(page, "#slot-orders", "No consumer");
  await expectUsable(page);
  expect(mishaps).toEqual([]);
});

test("another instance moves in from it online", async () => {
  await howdah.succeed("create", "next", "--plan", "single");
  const started = await howdah.start(["import", "start", "next", "--online"], {
    env: { HOWDAH_SOURCE_URI: cdc.libpq_uri },
  }).ended;
  expect(started).toMatchObject({ code: 0 });
  await insert(40);
  await howdah.succeed("import", "cutover", "next", "--wait");
  expect(await query((await bind("next", "app")).uri, "table orders order by id")).toEqual(
    await query(app, "table orders order by id"),
  );
  expect((await status()).slots.map(({ name }) => name)).toEqual(["orders"]);
  await howdah.succeed("delete", "next", "--force");
});

test("an export has none of the guards, and a fork none of the slots", async () => {
  await query(cdc.uri, "select howdah_publish_all_tables('everything')");
  const { stdout, stderr } = await howdah.succeed("export", "shop");
  expect(stdout).not.toMatch(/replication_slot|FOR ALL TABLES/);
  expect(stderr).toContain("It has no publications");
  await howdah.succeed(
    "create",
    "copy",
    "--plan",
    "single",
    "-c",
    JSON.stringify({ restore_from: { instance_id: "shop" } }),
  );
  expect(await eventually("its slots", async () => (await status("copy")).slots)).toEqual([]);
  await howdah.succeed("delete", "copy", "--force");
});

test("a restore to before the slot was made reports it lost, and it is not made again quietly", async () => {
  const backups = JSON.parse((await howdah.succeed("backup", "list", "shop", "--json")).stdout);
  await howdah.succeed("backup", "restore", "shop", backups.at(-1).id);

  expect((await slotState("lost")).lost.cause).toContain("restore");
  expect((await runToEnd(...recvlogical("--create-slot", "--if-not-exists"))).stderr).toContain("orders is lost");
  expect(await runToEnd(...recvlogical("--drop-slot"))).toMatchObject({ code: 0 });
  expect(await runToEnd(...recvlogical("--create-slot"))).toMatchObject({ code: 0 });
  await insert(5);
  const consumer = new Consumer(cdc.uri, { slot: "orders", table: "orders" }).start();
  await consumer.awaitAll([5]).finally(() => consumer.stop());
});

test("it is turned off only without such a binding, and the slots go with it", async () => {
  expect((await update({ wal_level_logical: false })).stderr).toContain("Unbind it first");
  await howdah.succeed("unbind", "shop", "cdc");
  expect(await update({ wal_level_logical: false })).toMatchObject({ code: 0 });
  expect(await query(app, "select from pg_replication_slots where plugin is not null")).toEqual([]);
  await howdah.succeed("delete", "shop", "--force");
});

test("an upgrade says that it loses the slot, and the new major has the guards", async () => {
  const parameters = JSON.stringify({ version: older.major, wal_level_logical: true });
  await howdah.succeed("create", "old", "--plan", "single", "-c", parameters);
  cdc = await bind("old", "cdc", REPLICATION);
  await query(cdc.uri, "select howdah_publish_all_tables('everything')");
  await runToEnd(...recvlogical("--create-slot"));
  await howdah.succeed("restart", "old");
  await slotState("inactive", "old");

  const { stdout, stderr } = await howdah.succeed("upgrade", "old", "--to", String(newer.major));

  expect(stdout + stderr).toContain("loses the replication slot orders");
  await slotState("lost", "old");
  await expect(query(cdc.uri, "select pg_create_physical_replication_slot('mine')")).rejects.toMatchObject({
    code: "42501",
  });
  await query(cdc.uri, "select howdah_drop_publication('everything')");
});
