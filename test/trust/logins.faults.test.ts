// Whatever an app does to its roles and its database, Howdah can revoke a login, grant one, and restore.
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { request } from "node:https";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { POOLER_PROTOCOL } from "../../packages/contracts/src/index.ts";
import { sendRequest, sharedKeyClient } from "../../packages/host/src/index.ts";
import { platformFor } from "../broker/platform.ts";
import { createHowdah, eventually, type Howdah, planNamed, query, suspendNode } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { openSession } from "../parachute/kit.ts";

const REFUSED = { code: expect.stringMatching(/^28/) };

let howdah: Howdah;
let shop: Shop;

const bind = async (name, instance = "shop") => (await howdah.succeed("bind", instance, name)).stdout.trim();
const unbind = async (name) => (await howdah.succeed("unbind", "shop", name)).stdout;
const roleOf = (uri) => new URL(uri).username;
const hasRole = async (uri, at = shop.uri) =>
  (await query(at, "select from pg_roles where rolname = $1", [roleOf(uri)])).length > 0;

beforeAll(async () => {
  howdah = await createHowdah({ backups: true });
  const templates = join(howdah.scratch, "templates");
  const path =
    "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql/config/max_prepared_transactions?";
  await mkdir(join(templates, "ops"), { recursive: true });
  await writeFile(join(templates, "ops/prepared.yml"), JSON.stringify([{ type: "replace", path, value: 5 }]));
  const plans = [
    planNamed("cluster", { values: { nodes: 3 }, ops_files: ["prepared"] }),
    planNamed("single", { values: { nodes: 1 } }),
  ];
  await howdah.up({ config: { template_dirs: [templates], plans, backups: { every_hours: null } } });
  shop = await createShop(howdah, "cluster");
});
afterAll(() => howdah?.dispose());

test("privileges that a binding has passed on outlast it, through an unbind, a restore and a fork", async () => {
  const [giver, taker] = [await bind("giver"), await bind("taker")];
  const objects = [
    "select on t",
    "update (i) on t",
    "usage on sequence s",
    "create on schema public",
    "execute on function f",
  ];
  objects.push("temporary on database app", "usage on type e", "select on large object 77");
  await query(
    giver,
    `create table t (i int); create sequence s; create function f() returns int return 1; create type e as enum (); select lo_create(77);
     ${objects.map((each) => `grant ${each} to session_user with grant option;`).join("")}
     set role none;
     ${objects.map((each) => `grant ${each} to public; grant ${each} to ${roleOf(taker)} with grant option;`).join("")}
     create table own (i int); alter default privileges grant select on tables to public`,
  );
  await query(taker, "set role none; grant select on t to pg_monitor");
  await howdah.succeed("backup", "create", "shop");
  const facts = `select has_table_privilege('public', 't', 'select') and has_column_privilege('public', 't', 'i', 'update')
    and has_database_privilege('public', 'app', 'temp') and exists (select from aclexplode((select relacl from pg_class where relname = 't')) where grantee = 'pg_monitor'::regrole) as kept,
    (select tableowner from pg_tables where tablename = 'own') as owner`;
  const expectTidy = async (at) => {
    expect([await hasRole(giver, at), await hasRole(taker, at)]).toEqual([false, false]);
    expect(await query(at, facts)).toEqual([{ kept: true, owner: "app_owner" }]);
  };

  expect((await unbind("taker")) + (await unbind("giver"))).not.toContain("stays");
  await expectTidy(shop.uri);
  await howdah.succeed("backup", "restore", "shop", "latest");
  await expectTidy(shop.uri);
  await howdah.succeed("create", "copy", "-c", '{"restore_from": {"instance_id": "shop"}}');
  await expectTidy(await bind("default", "copy"));
  await howdah.succeed("delete", "copy");
});

test("a policy that names a binding alone is kept, and the unbind says so", async () => {
  const named = await bind("named");
  await query(named, "create table guarded (i int); create policy mine on guarded to session_user using (true)");
  await howdah.succeed("backup", "create", "shop");

  expect(await unbind("named")).toMatch(/stays, without a login.*mine on public.guarded/);

  await expect(query(named, "select")).rejects.toMatchObject(REFUSED);
  expect((await howdah.succeed("events", "shop", "--json")).stdout).toContain("mine on public.guarded");
  await howdah.succeed("backup", "restore", "shop", "latest");
  await expect(query(named, "select")).rejects.toMatchObject(REFUSED);
  expect(await query(shop.uri, "select policyname from pg_policies")).toEqual([{ policyname: "mine" }]);

  await query(shop.uri, "drop policy mine on guarded");
  await howdah.succeed("restart", "shop");
  await eventually("the role to be dropped", async () => !(await hasRole(named)), 30_000);
});

test("a lock that another binding holds does not keep a login alive", async () => {
  const leaked = await bind("leaked");
  await query(leaked, "set role none; create table held (i int); grant all on held to app_owner");
  const holder = await openSession(shop.uri, "begin", "lock table held");

  expect(await unbind("leaked")).toContain("lock timeout");

  await expect(query(leaked, "select")).rejects.toMatchObject(REFUSED);
  await holder.query("rollback");
});

test("a restore rolls back a prepared transaction that holds a role, and no other", async () => {
  const holder = await bind("holder");
  await query(shop.uri, "begin; create table in_doubt (); prepare transaction 'ordinary'");
  await query(holder, "begin; set role none; alter role current_user password 'mine'; prepare transaction 'holding'");
  await howdah.succeed("backup", "create", "shop");

  await howdah.succeed("backup", "restore", "shop", "latest");

  expect(await query(holder, "select gid from pg_prepared_xacts")).toEqual([{ gid: "ordinary" }]);
  await query(shop.uri, "rollback prepared 'ordinary'");
});

test("a leaked login cannot hold its own role against an unbind", async () => {
  const leaked = await bind("leaked");
  let isOver = false;
  const hold = "begin; set role none; alter role current_user password 'mine'; select pg_sleep(60)";
  const keepHolding = async () => {
    while (!isOver) await query(leaked, hold).catch(() => {});
  };
  const holders = [keepHolding(), keepHolding(), keepHolding()];
  const [primary] = await shop.healthy();
  const log = join(primary.data_dir, "../../logs/postgresql.log");
  const queued = "select from pg_locks where not granted";
  await eventually("the role to be held", async () => (await query(shop.uri, queued)).length > 0);

  try {
    await unbind("leaked");
  } finally {
    isOver = true;
  }

  await Promise.all(holders);
  expect(await hasRole(leaked)).toBe(false);
  expect(await readFile(log, "utf8")).toMatch(new RegExp(`rejects connection .* user "${roleOf(leaked)}"`));
});

test.each([
  ["revoke all on database app from current_user", "right to connect"],
  ["alter database app connection limit 0", "connection limit"],
  ["alter database app set local_preload_libraries = 'nothing'", "local_preload_libraries"],
  ["set role none; alter role current_user set local_preload_libraries = 'nothing'", "local_preload_libraries"],
  [
    "set role none; alter role current_user in database app set idle_session_timeout = '1000us'",
    "idle_session_timeout",
  ],
  ["alter database app set statement_timeout = 1", "statement_timeout"],
])("after %s, status says so, an export works, and a new binding lets the apps in", async (statement, cause) => {
  await query(shop.uri, statement);

  const isNamed = ({ healthy, problems }) =>
    !healthy && problems.some((each) => each.includes(cause) && each.includes("new binding"));
  await eventually("status to name the cause", async () => isNamed(await shop.status()), 30_000);
  expect((await howdah.succeed("export", "shop")).stdout).toContain("CREATE TABLE public.orders");

  await query(await bind("again"), "create table fresh (i int); drop table fresh");
  expect(await shop.status()).toMatchObject({ healthy: true });
  await shop.write();
  await unbind("again");
});

test("the password for metrics opens nothing on the peer port", async () => {
  const [primary] = await shop.healthy();
  const config = JSON.parse(await readFile(join(primary.data_dir, "../../vm/config.json"), "utf8"));
  const { password } = config.properties["postgresql-info-webservice"];
  const { peer_port } = config.members.find(({ id }) => id === primary.id);
  const key = sharedKeyClient({ current: password, legacy: password });

  for (const hint of [null, "howdah 2"]) {
    for (const call of [
      { path: "/v1/export", method: "POST" },
      { headers: { connection: "upgrade", upgrade: POOLER_PROTOCOL } },
    ]) {
      const target = { host: "127.0.0.1", port: peer_port, agent: false, ...call };
      const sent = request({ ...key, pskCallback: () => key.pskCallback(hint), ...target });
      await expect(sendRequest(sent, '{"format": "plain"}')).rejects.toMatchObject({ code: "EPROTO" });
    }
  }
});

test.each([
  ["two nodes are stopped", ["1", "2"]],
  ["every node is stopped", ["0", "1", "2"]],
])("an unbind while %s holds from the first moment that a primary serves", async (_, stopped) => {
  const doomed = await bind("doomed");
  for (const node of stopped) await howdah.succeed("node", "stop", "shop", node);
  const { id } = (await howdah.admin("GET", SHOP)).body;

  expect(await (await platformFor(howdah)).unbind(id, "doomed")).toMatchObject({ status: 200 });

  let isOver = false;
  const outcomes = new Set();
  const trying = (async () => {
    while (!isOver)
      outcomes.add(
        await query(doomed, "select").then(
          () => "admitted",
          () => "refused",
        ),
      );
  })();
  for (const node of stopped) await howdah.succeed("node", "start", "shop", node);
  await shop.expectNothingLost();
  await eventually("the role to be dropped", async () => !(await hasRole(doomed)), 30_000);
  isOver = true;
  await trying;
  expect([...outcomes]).toEqual(["refused"]);
  await eventually("the record to be removed", async () =>
    (await howdah.log()).includes(`"role":"${roleOf(doomed)}","msg":"A login`),
  );
});

test("nodes that were frozen during an unbind refuse the login without the control plane", async () => {
  const doomed = await bind("doomed");
  const thaws = (await shop.healthy()).map(suspendNode);
  try {
    expect(await unbind("doomed")).toContain("the nodes refuse its login");
    await howdah.kill();
  } finally {
    for (const thaw of thaws) thaw();
  }

  await eventually("the role to be dropped", async () => !(await hasRole(doomed).catch(() => true)), 60_000);
  await expect(query(doomed, "select")).rejects.toMatchObject(REFUSED);
});
