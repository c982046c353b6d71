// One cluster's way to the next major, through the broker. Each case builds on those before it.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { countMissing, startWriter, TABLE } from "../../packages/cli/src/demo/writer.ts";
import { instanceSummary, upgradeCheck } from "../../packages/contracts/src/index.ts";
import { asDescribed } from "../api/described.ts";
import { type Platform, platformFor, refusal } from "../broker/platform.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { openSession } from "../parachute/kit.ts";
import { majorAt, watching } from "./instance.ts";

const majors = await twoMajors();
const [from, to] = [majors.older.major, majors.newer.major];

let howdah: Howdah;
let platform: Platform;
let shop: ReturnType<typeof watching>;
let uri: string;
let beforeUpgrade: string;

beforeAll(async () => {
  const config = { backups: { every_hours: null }, maintenance: { allow_blocking: true } };
  howdah = await startHowdah({ backups: true, env: majors.env, config });
  platform = await platformFor(howdah);
  shop = watching(howdah, "shop");
  const parameters = { version: String(from), install_plugins: ["citext"] };
  await platform.succeed("shop", platform.provision("shop", { plan_id: platform.planId("cluster"), parameters }));
  uri = await platform.uri("shop");
  await query(uri, `${TABLE}; create table names as select 'Name' || n as name from generate_series(1, 1000) n`);
  await query(uri, "alter table writes add major int default current_setting('server_version_num')::int / 10000");
});
afterAll(() => howdah?.dispose());

const update = (parameters) => platform.update("shop", { parameters });
const pids = async () => (await shop.read("/status")).nodes.map(({ postgres_pid }) => postgres_pid);

async function admin(method, path, body?) {
  const url = `/admin/instances/shop${path}`;
  return asDescribed(method, url, await howdah.admin(method, url, { body }));
}

test("a higher major is no pending update, and only naming it is an upgrade", async () => {
  expect(await shop.read("/drift")).toMatchObject([{ available_updates: [] }]);
  await platform.succeed("shop", update({ version: null }));
  expect(await admin("POST", "/upgrade", { to: from })).toMatchObject({ status: 200 });

  expect(await update({ version: from - 1, work_mem: "9MB" })).toMatchObject(refusal(422, "Downgrade"));
  expect(await update({ version: "99" })).toMatchObject(refusal(400, "BadParameters", `Choose from: ${to}.`));
  expect(await admin("POST", "/upgrade", { to: from, check: true })).toMatchObject(refusal(422, "SameMajor"));
  expect(await howdah.run("upgrade", "shop", "--to", "next")).toMatchObject({ code: 2 });

  const { state, version, parameters } = await shop.read();
  expect([state, version, parameters]).toEqual(["provisioned", from, { install_plugins: ["citext"] }]);
});

test("a check names the object in the way, and no check interrupts the apps", async () => {
  const before = await pids();
  await query(uri, "create table legacy (handler regproc)");
  const failed = await howdah.run("upgrade", "shop", "--to", String(to), "--check");
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining("public.legacy.handler") });
  expect(await shop.backups()).toEqual([]);

  await query(uri, "drop table legacy");
  const checking = howdah.json(upgradeCheck, "upgrade", "shop", "--to", String(to), "--check");
  await eventually("the check to begin", async () => (await shop.read()).state === "updating");
  expect(await platform.deprovision("shop")).toMatchObject(refusal(422, "ConcurrencyError"));
  expect(await checking).toMatchObject({ from, to });

  expect(await shop.backups()).toEqual([`${from} done`]);
  expect(await pids()).toEqual(before);
  expect(await shop.majorsOnDisk()).toEqual([[from], [from], [from]]);
  expect((await platform.poll("shop")).body).toMatchObject({ description: "The instance is updated." });
});

test("a block holds an upgrade back only when pending updates would come along", async () => {
  await admin("PATCH", "/maintenance", { blocked: true });
  const [stemcell] = (await howdah.admin("GET", "/admin/stemcells")).body;
  await howdah.admin("POST", "/admin/stemcells", { body: { ...stemcell, version: "1000" } });
  expect(await update({ version: to })).toMatchObject(refusal(422, "MaintenanceBlocked", "1000"));
});

test("an upgrade keeps every acknowledged row and the bindings, through a crash of the broker", async () => {
  const binding = await platform.fetch("shop", "app");
  const writer = startWriter([uri]);
  try {
    await writer.writes(10);
    beforeUpgrade = new Date().toISOString();
    const parameters = { version: String(to), work_mem: "9MB", install_plugins: ["hstore"], force_update: true };
    const accepted = await update(parameters);
    expect(await update(parameters)).toEqual({ ...accepted, status: 202, headers: expect.anything() });
    // With no pause between its commits, one is under way when the nodes stop.
    const busy = await openSession(uri, "create table busy (i int)");
    const keepCommitting = async () => {
      for (;;) await busy.query("insert into busy values ($1)", [1]);
    };
    await expect(keepCommitting()).rejects.toThrow(/terminat|not queryable|ECONNRESET|EPIPE/i);
    await shop.reach(accepted.body.operation, /Gathering statistics/);
    await howdah.kill();
    await howdah.up();
    const description = `The instance is upgraded to PostgreSQL ${to}.`;
    expect(await platform.outcome("shop", accepted)).toEqual({ state: "succeeded", description });
    await writer.writes(10);
  } finally {
    await writer.stop();
  }

  expect(await countMissing(uri, writer.acknowledged)).toBe(0);
  expect(await majorAt(uri)).toBe(to);
  expect((await platform.fetch("shop", "app")).body).toEqual(binding.body);
  const facts = `select current_setting('work_mem') as work_mem, 'a'::citext = 'A' and 'a=>1'::hstore ? 'a' as extended,
    exists (select from pg_stats where tablename = 'names') as analyzed`;
  expect(await query(uri, facts)).toEqual([{ work_mem: "9MB", extended: true, analyzed: true }]);
  expect(await shop.read("/status")).toMatchObject({ healthy: true, state: "provisioned" });
  expect(await shop.read("/drift")).toMatchObject([{ blocked: true, available_updates: [] }]);
  expect(await howdah.json(instanceSummary, "upgrade", "shop", "--to", String(to))).toMatchObject({ version: to });
  expect(await update({})).toMatchObject({ status: 200 });
});

test("the new major has a stanza and a backup of its own, and the old data is gone", async () => {
  expect(await shop.backups()).toEqual([`${from} done`, `${from} done`, `${to} done`]);
  const files = await readdir(join(howdah.dataDir, "backups"), { recursive: true });
  expect(files.filter((file) => file.endsWith("/backup.info") && !file.includes("F/"))).toHaveLength(2);
  expect(await shop.majorsOnDisk()).toEqual([[to], [to], [to]]);
});

test("what is from before the upgrade restores only into a fork of that major", async () => {
  const [fresh, old] = await shop.read("/backups");
  const namesVersion = `"version":"${from}"`;
  expect(await admin("POST", `/backups/${old.id}/restore`)).toMatchObject(refusal(422, "OtherMajor", namesVersion));
  expect(await admin("POST", `/backups/${old.id}/verify`)).toMatchObject(refusal(422, "OtherMajor"));
  expect(await admin("POST", "/pitr", { time: beforeUpgrade })).toMatchObject(refusal(400, "OtherMajor", namesVersion));
  expect(Date.parse((await shop.read("/pitr")).start_time)).toBeGreaterThan(Date.parse(fresh.started_at));

  const restore_from = { instance_id: "shop", time: beforeUpgrade };
  const fork = (more) => platform.provision("past", { parameters: { restore_from, ...more } });
  expect(await fork({})).toMatchObject(refusal(400, "OtherMajor", namesVersion));
  await platform.succeed("past", fork({ version: from }));
  const pastUri = await platform.uri("past");
  expect(await majorAt(pastUri)).toBe(from);
  expect((await query(pastUri, "select from writes")).length).toBeGreaterThanOrEqual(10);
});

test("a fork of the old major has every write up to the upgrade", async () => {
  await platform.succeed(
    "last",
    platform.provision("last", { parameters: { restore_from: { instance_id: "shop" }, version: from } }),
  );
  const onOld = `select count(*)::int from writes where major = ${from}`;
  expect(await query(await platform.uri("last"), onOld)).toEqual(await query(uri, onOld));
});
