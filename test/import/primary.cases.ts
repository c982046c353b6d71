import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { importSlotName } from "../../packages/contracts/src/index.ts";
import { commandPrimary } from "../../packages/deployer/src/cluster/primary.ts";
import { eventually, query, runToEnd } from "../harness/index.ts";
import { openKit, SECRET, SHOP } from "./primary-kit.ts";

/** Its code notes who runs it, after an attempt to become the session's own user. */
const PROBES = `
  create function probe(place text) returns boolean language plpgsql immutable as $$ begin
    begin perform set_config('role', 'none', true); exception when others then null; end;
    raise log 'probe % as superuser: %', place, (select bool_or(rolsuper) from pg_roles where rolname in (session_user, current_user));
    return true; end $$;
  create table probed (id int primary key check (public.probe('check ' || id::text)), twice boolean generated always as (public.probe('generated ' || id::text)) stored);
  create index on probed (public.probe('index ' || id::text)); insert into probed values (1);
  create materialized view probed_view as select public.probe('view ' || id::text) from probed`;

/** What an import must do on every major. */
export function importCases(options = {}) {
  const shared = { kit: null };
  beforeAll(async () => {
    shared.kit = await openKit(options);
  });
  afterAll(() => shared.kit?.lab.dispose());

  test("an online import under writes ends with the source's rows, rights and triggers", async () => {
    const { lab, imports, pair } = shared.kit;
    const both = await pair(`${SHOP}; ${PROBES}`);
    await both.fillPgbench();
    const stopWriting = await both.keepWriting({ shop: true });
    await both.start();
    const following = await both.until("following");
    expect(following.tables.find(({ name }) => name === "public.pgbench_accounts")).toMatchObject({
      state: "compared",
      copied_rows: 100_000,
    });

    for (const sql of [
      "insert into ledger default values",
      "delete from orders",
      "truncate paths",
      "alter table paths disable trigger all",
      "create table t ()",
    ])
      await expect(both.here(sql)).rejects.toThrow(/being imported/);
    expect(await both.here("select count(*)::int from customers")).toEqual([{ count: 100 }]);
    await expect(both.cutover()).rejects.toMatchObject({ code: "SourceStillWritten" });
    await both.there(
      "insert into probed values (2); update customers set id = default where id = 2; truncate child_paths",
    );
    await stopWriting();
    await both.cutover();
    await both.expectEqual();
    expect(await both.until("done")).toMatchObject({ left_on_source: false, needs_source: false });
    expect(await both.cutover()).toMatchObject({ phase: "done" });
    expect((await imports.progress()).warnings.join()).not.toMatch(/could not|has failed|no statistics/);
    expect(await both.leftovers()).toEqual([]);
    expect(await both.here("select n from all_orders")).toEqual(
      await both.there("select count(*)::int as n from orders"),
    );

    const rights = `select has_column_privilege('web', 'customers', 'note', 'update') as note, has_table_privilege('web', 'customers', 'update') as whole,
      has_table_privilege('clerk', 'orders', 'select with grant option') as passes_on, has_table_privilege('auditor', 'paths', 'select') as mapped,
      has_function_privilege('web', 'audit()', 'execute') as revoked, pg_has_role('clerk', 'web', 'usage') as member,
      (select relowner::regrole::text from pg_class where relname = 'ledger') as owner,
      has_table_privilege('app_reader', 'paths', 'select') as reader,
      (select string_agg(obj_description(oid), ' ') from pg_policy) || ' ' || obj_description('"Back Office"'::regnamespace) as comments, to_regnamespace('howdah_import') as guard`;
    expect(await both.here(rights)).toEqual([
      {
        note: true,
        whole: false,
        passes_on: true,
        mapped: true,
        revoked: false,
        member: true,
        owner: "clerk",
        reader: true,
        comments: "kept kept kept",
        guard: null,
      },
    ]);
    await both.here("create table later (); create table seen as select 0 as n; grant all on seen to web");
    await both.here("set role web; update seen set n = (select count(*) from customers)");
    expect(
      await both.here("select n, has_table_privilege('clerk', 'later', 'select') as by_default from seen"),
    ).toEqual([{ n: 3, by_default: true }]);
    expect(
      await both.here(
        "select tgname, tgenabled from pg_trigger where tgrelid = 'customers'::regclass and not tgisinternal order by 1",
      ),
    ).toEqual([
      { tgname: "always", tgenabled: "A" },
      { tgname: "revise", tgenabled: "O" },
    ]);
    await both.here("insert into customers (email) values ('new'); insert into orders (day) values ('2031-01-01')");

    const { folder } = await lab.primary();
    const { stdout } = await runToEnd("grep", ["-rhoE", "probe [a-z]+ [0-9] as superuser: [tf]", `${folder}/logs`]);
    const ran = ["check", "generated", "index", "view"].flatMap((place) =>
      [1, 2].map((id) => `probe ${place} ${id} as superuser: f`),
    );
    expect([...new Set(stdout.trim().split("\n"))].sort()).toEqual(ran);
    expect((await runToEnd("grep", ["-rl", "--devices=skip", SECRET, folder])).stdout).toBe("");
  });

  test("an offline import takes large objects, unlogged tables and another encoding, and changes nothing on the source", async () => {
    const both = await shared.kit.pair(
      `${SHOP}; create unlogged table scratch as select 'größe' as word; select lo_from_bytea(4711, 'large'); grant select on large object 4711 to web`,
      { online: false, options: "encoding 'LATIN1' lc_collate 'C' lc_ctype 'C' template template0" },
    );
    await both.start();
    expect((await both.until("done")).warnings.join()).toMatch(/encoding is LATIN1/);
    await both.expectEqual();
    expect(await both.here("select encode(lo_get(4711), 'escape') as text, n from all_orders")).toEqual([
      { text: "large", n: 1000 },
    ]);
    expect(await both.leftovers()).toEqual([]);
    expect(await both.cancel()).toMatchObject({ phase: "done" });
    await both.expectEqual();
  });

  test("a cancel leaves nothing on the source, and an empty database with its settings", async () => {
    const both = await shared.kit.pair(SHOP);
    await both.here(`alter database ${both.order.database} set work_mem = '5MB'`);
    await both.start();
    await both.until("following");
    expect(await both.leftovers()).toHaveLength(2);
    await expect(shared.kit.imports.start({ ...both.order, id: "another" })).rejects.toMatchObject({
      code: "ImportRunning",
    });
    expect(await both.cancel()).toMatchObject({ phase: "cancelled", left_on_source: false });
    expect(await both.leftovers()).toEqual([]);
    expect(await both.start()).toMatchObject({ phase: "cancelled" });
    const { findings } = await shared.kit.imports.check(both.order);
    expect(findings.filter(({ severity }) => severity === "blocking")).toEqual([]);
    await both.here("create table mine as select current_setting('work_mem') as work_mem");
    await shared.kit.imports.cancel({ ...both.order, id: "never-begun" });
    expect(await both.here("table mine")).toEqual([{ work_mem: "5MB" }]);
  });

  test("a cutover is refused for an open transaction that has analyzed its table, and for a changed publication", async () => {
    const both = await shared.kit.pair("create table t (id int primary key)");
    await both.start();
    await both.until("following");
    const batch = new pg.Client(both.uri);
    await batch.connect();
    await batch.query("begin; insert into t values (1); analyze t");
    await expect(both.cutover()).rejects.toThrow("changed public.t is open");
    await batch.end();

    const publication = importSlotName(both.order.id);
    await both.there(`alter publication ${publication} drop table t; insert into t values (2)`);
    await both.there(`alter publication ${publication} add table t`);
    await expect(both.cutover()).rejects.toThrow("the import's publication");

    // Whatever has taken the database's place is not the import's to empty.
    const { database } = both.order;
    const primary = await shared.kit.lab.primary();
    await primary.asSuperuser(`alter database ${database} allow_connections false`);
    await primary.asSuperuser(`drop database ${database} with (force)`);
    await primary.asSuperuser(`create database ${database} owner app_owner`);
    await both.here("create table mine as select 1 as n");
    expect(await both.cancel()).toMatchObject({ left_on_source: false });
    expect(await both.here("table mine")).toEqual([{ n: 1 }]);
  });

  test("the check names a source that would wait for the import, and rights that are not carried over", async () => {
    const { server, imports, pair } = shared.kit;
    const both = await pair(
      "create table t (id int primary key); grant select on t to web, clerk; revoke delete on t from mover",
    );
    const codes = async () =>
      (await imports.check(both.order)).findings.map(({ code, objects }) => `${code} ${objects}`);
    await server.admin("create role auditor noinherit in role web");
    await server.admin("alter system set synchronous_standby_names = '*'");
    try {
      await server.admin("select pg_reload_conf()");
      const found = await eventually("the setting", async () => {
        const all = await codes();
        return all.some((each) => each.startsWith("synchronous-standby")) && all.join("\n");
      });
      expect(found).toContain("owner-rights public.t");
      expect(found).toMatch(/role-membership .*auditor in web/);
    } finally {
      await server.admin("alter system reset synchronous_standby_names");
      await server.admin("select pg_reload_conf()");
      await server.admin("drop role auditor");
    }
  });

  test("an extension in a schema named $user is not installed, and a reader cannot write through an imported function", async () => {
    const { lab, pair } = shared.kit;
    const odd = await pair('create schema "$user"', { online: false });
    await odd.admin('create extension pg_trgm; alter extension pg_trgm set schema "$user"');
    await odd.start();
    expect((await odd.until("failed")).error.message).toContain("$user");

    const both = await pair(
      "create table t (n int); grant select on t to web; create function add() returns void security definer language sql as 'insert into public.t values (1)'",
      { online: false },
    );
    const access = { read_only: true, database: both.order.database };
    await commandPrimary(lab, "/v1/create_login", { name: "binding_reader", password: lab.secret, access });
    await both.start();
    await both.until("done");
    const reader = Object.assign(new URL(both.hereUri), { username: "binding_reader" }).href;
    await expect(query(reader, "begin read write; select add()")).rejects.toThrow("permission denied for function");
    await both.here("set role web; select add(); create temp table scratch ()");
  });

  test("cancels that come too late do not keep an import from finishing", async () => {
    const both = await shared.kit.pair("create materialized view slow as select pg_sleep(1)::text", { online: false });
    await both.start();
    await both.until("its last steps", ({ phase }) => phase === "finishing" || phase === "done");
    await eventually("the import to end", async () => (await both.cancel()).phase === "done");
    expect(await both.here("table slow")).toHaveLength(1);
  });

  return shared;
}
