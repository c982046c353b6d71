// What apps do around the parachute, on one node. Each test leaves it lifted for the next.
import { afterAll, beforeAll, expect, test } from "vitest";
import { commandPrimary } from "../../packages/deployer/src/cluster/primary.ts";
import { query } from "../harness/index.ts";
import { Lab, type LabNode } from "../lab/index.ts";
import { canWrite, fill, openSession } from "./kit.ts";

const OVERRULE = "set default_transaction_read_only = off";
const DENIED = "42501";

let lab: Lab;
let node: LabNode;

beforeAll(async () => {
  lab = await Lab.start({ size: 1 });
  [node] = lab.nodes;
  await query(lab.uri, "create table notes (text text); create table bulk (text text); create table other (text text)");
  await setThreshold(0);
});
afterAll(() => lab?.dispose());

function setThreshold(max_disk_threshold: number) {
  lab.options.agent = { parachute: { disk_size_mb: 100, max_disk_threshold } };
  return lab.publish();
}

const open = () => setThreshold(1);

async function lift() {
  await setThreshold(0);
  expect((await node.status())?.disk.parachute).toBeNull();
  expect(await canWrite(lab.uri)).toBe(true);
}

/** Gives the SQLSTATE of the failure, if any. */
const insist = (table: string, uri = lab.uri, mebibytes = 0.25) =>
  query(uri, `begin read write; ${fill(table, mebibytes)}; commit`).then(
    () => null,
    (error) => error.code,
  );
const fence = () => lab.eventually("inserts to be denied", async () => (await insist("bulk")) === DENIED);
const hasRole = async () =>
  (await query(lab.uri, "select from pg_roles where rolname ^@ 'howdah_parachute'")).length > 0;

test("a stored read-write default, and settings that would fail its sessions, do not keep it from opening", async () => {
  const settings = ["default_transaction_read_only = off", "lock_timeout = '1ms'", "search_path = public, pg_catalog"];
  for (const setting of settings) await query(lab.uri, `alter database app set ${setting}`);
  await query(lab.uri, "set role none; alter role session_user in database app set default_transaction_read_only = no");
  const earlier = await openSession(lab.uri, "insert into notes values ('before')");

  await open();

  expect(await canWrite(lab.uri)).toBe(false);
  await expect(earlier.query("insert into notes values ('during')")).rejects.toThrow();
  await lift();
  await query(lab.uri, "alter database app reset all");
});

test("another database counts, and a named role's right to insert there is withdrawn and given back", async () => {
  const access = { role: "tenant", database: "second" };
  await commandPrimary(lab, "/v1/create_login", { name: "binding_tenant", password: "secret", access });
  const owner = lab.uri.replace("/app", "/second");
  const tenant = Object.assign(new URL(owner), { username: "binding_tenant", password: "secret" }).href;
  await query(owner, "create table bulk (text text); grant insert on bulk to tenant");
  await setThreshold(30);
  expect(await canWrite(lab.uri)).toBe(true);

  await lab.eventually("the role's inserts to be denied", async () => (await insist("bulk", tenant, 1)) === DENIED);
  expect(await canWrite(lab.uri)).toBe(false);
  await lift();

  expect([await insist("bulk", tenant), await hasRole()]).toEqual([null, false]);
  await query(lab.uri, "drop database second");
});

test("an open transaction that holds a table's catalog row keeps the fence neither down nor up", async () => {
  const hold = () => openSession(lab.uri, OVERRULE, "begin", "grant select on other to public", "delete from notes");
  await open();
  await hold();
  await fence();
  await lab.eventually("the held table to be fenced", async () => (await insist("other")) === DENIED);

  await hold();
  await lift();

  expect([await insist("bulk"), await insist("other"), await hasRole()]).toEqual([null, null, false]);
});

test("privileges that an app passes on to its role do not keep it from lifting", async () => {
  await open();
  await fence();
  await openSession(
    lab.uri,
    OVERRULE,
    "grant all on notes, other to session_user with grant option",
    "alter default privileges grant all on tables to howdah_parachute",
    "set role none",
    "grant select, insert, update (text) on notes, other to howdah_parachute",
  );

  await lift();

  expect([await insist("bulk"), await insist("other"), await hasRole()]).toEqual([null, null, false]);
});

test("an open transaction that names its role does not keep it from lifting", async () => {
  await open();
  await openSession(lab.uri, OVERRULE, "begin", "grant usage on schema public to howdah_parachute");
  await lift();
});

test("a policy that names its role stays, and it lifts and opens all the same, also after a restart", async () => {
  await open();
  await fence();
  await openSession(lab.uri, OVERRULE, "create policy odd on other to howdah_parachute using (true)");

  await lift();
  expect(await insist("bulk")).toBeNull();
  await node.stop();
  await node.start();
  await lab.healthy();

  expect(await canWrite(lab.uri)).toBe(true);
  expect(await query(lab.uri, "select polname from pg_policy")).toEqual([{ polname: "odd" }]);
  await open();
  expect(await canWrite(lab.uri)).toBe(false);
  await lift();
});
