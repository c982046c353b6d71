// Roles, databases and bindings with parameters, on one instance. Each case goes on from the one before.
import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { eventually, query } from "../harness/index.ts";
import { startPostgres } from "../harness/servers.ts";
import { platformFor, refusal } from "./platform.ts";
import { bind, connect, denied, howdah, inDatabase, one, owner, psql, update, useShop } from "./roles-kit.ts";

/** `options` show a Howdah the major `from`. */
export function roleCases({ from, options }) {
  useShop({ from, options });

  test("bad parameters are refused with a cure, and take no id", async () => {
    const refused = async (parameters) =>
      (await howdah.run("bind", "shop", "x", "-c", JSON.stringify(parameters))).stderr;
    expect(await refused({ readonly: true })).toContain("Choose from: read_only,");
    expect(await refused({ role: "nobody" })).toContain('{"roles":["tenant","nobody"]}');
    expect(await refused({ role: "postgres" })).toContain("reserves");
    expect(await refused({ database: "nothing" })).toContain('{"databases":["reports","nothing"]}');
    expect(await refused({ read_only: true, role_privileges: ["CREATEDB"] })).toContain("only one of");
    expect(await refused({ role_privileges: ["SUPERUSER"] })).toContain('"CREATEDB"');
    if (from < 16)
      expect(await refused({ role_privileges: ["CREATEROLE"] })).toMatch(/leads to the superuser.*"roles"/s);
    expect((await update({ roles: ['a"; drop role x'] })).stderr).toContain("must be a name");
    expect((await update({ databases: ["template1"] })).stderr).toContain("reserves");
    expect((await bind("x", { uri_format: "libpq" })).uri).toMatch(/^postgresql:/);
  });

  test("through OSB, a binding keeps its parameters, and passes them to its successor", async () => {
    const platform = await platformFor(howdah);
    const { id } = (await howdah.admin("GET", "/admin/instances/shop")).body;
    const parameters = { read_only: true };
    expect((await platform.bind(id, "osb", { parameters })).status).toBe(201);
    expect((await platform.bind(id, "osb", { parameters: { ...parameters, role: null } })).status).toBe(200);
    expect(await platform.bind(id, "osb")).toMatchObject(refusal(409, "BindingExists"));
    await platform.call("PUT", platform.path(id, "next"), { body: { predecessor_binding_id: "osb" } });
    expect((await platform.fetch(id, "next")).body.parameters).toEqual(parameters);
  });

  test("a read-only binding reads every table, later ones too, and stores nothing however it tries", async () => {
    const { uri, direct_uri } = await bind("bi", { read_only: true });
    await query(
      owner,
      "create schema later; create table later.t as select 1 as n; create view later.v as table later.t",
    );
    await query(
      owner,
      "grant create on schema public to tenant; set role tenant; create table of_tenant as select 1 as n",
    );

    expect(await one(uri, "select count(*)::int from orders, later.v, of_tenant, orders_id_seq")).toBe(2);
    expect(await psql(direct_uri, "-c", "table later.t")).toMatchObject({ code: 0, stdout: "1\n" });
    await expect(query(uri, "delete from orders")).rejects.toMatchObject({ code: "25006" });
    for (const sql of [
      "delete from orders",
      "select nextval('orders_id_seq')",
      "create table t (i int)",
      "create temp table t (i int)",
      "create schema s",
      "select lo_create(0)",
      "select lo_from_bytea(0, 'x')",
      "set role app_owner",
      "table pg_authid",
    ])
      await denied(uri, `begin read write; ${sql}`);
    await denied(inDatabase(uri, "reports"), "select");
    expect(await one(owner, "select lo_unlink(lo_create(0))")).toBe(1);
    await query(owner, "drop table of_tenant");
  });

  test("a read-only binding cannot write through a SECURITY DEFINER function, which all others still call", async () => {
    const definer = (name, rest = "") =>
      `create function ${name}() returns int security definer ${rest} language sql as 'insert into calls values (1) returning 1'`;
    const reports = inDatabase(owner, "reports");
    await query(reports, `create table calls (n int); ${definer("earlier")}`);
    const reader = (await bind("definers-bi", { read_only: true, database: "reports" })).uri;
    const tenant = (await bind("definers-web", { role: "tenant", database: "reports" })).uri;
    await query(
      reports,
      `${definer("later")}; ${definer("altered")}; alter function altered security invoker;
       create procedure run() security definer language sql as 'insert into calls values (1)';
       create function total() returns bigint stable security definer return (select count(*) from calls)`,
    );
    expect(await one(reader, "select has_function_privilege('altered()', 'execute')")).toBe(true);
    await query(reports, "alter function altered security definer; grant execute on function later to public");

    for (const sql of ["select earlier()", "select later()", "select altered()", "call run()"]) {
      await denied(reader, `begin read write; ${sql}`);
      await query(tenant, sql);
    }
    expect(await one(reader, "select total()::int")).toBe(4);

    await query(reports, "revoke execute on function later from public");
    await query(reports, "do $$ begin execute 'revoke all on func' || 'tion altered from public'; end $$");
    for (const sql of ["select later()", "select altered()"]) await denied(tenant, sql);
    await denied(reader, "begin read write; select earlier()");
    expect(await one(tenant, "select earlier()")).toBe(1);
    const { stdout } = await howdah.succeed("export", "shop", "--database", "reports");
    expect(stdout.match(/(?<=^REVOKE EXECUTE ON ROUTINE public\.)\w+/gm).sort()).toEqual(["altered", "later"]);
    expect(stdout).not.toContain("howdah_");

    await query(reports, "drop routine earlier, later, altered, run, total; drop table calls");
    for (const id of ["definers-bi", "definers-web"]) await howdah.succeed("unbind", "shop", id);
  });

  test("a named role has only what it was granted, under row-level security, and its heir is that role", async () => {
    const { uri } = await bind("web", { role: "tenant" });
    await denied(uri, "table orders");
    await denied(uri, "set role app_owner");
    await query(
      owner,
      `grant select, insert on orders to tenant; alter table orders enable row level security;
     create policy own on orders to tenant using (tenant = current_user)`,
    );

    expect(await query(uri, "select tenant from orders")).toEqual([{ tenant: "tenant" }]);
    expect((await psql(owner, "-c", "set role tenant", "-c", "select count(*) from orders")).stdout).toBe("1\n");

    const leaving = (await bind("leaving", { role: "tenant" })).uri;
    await query(leaving, "set role none; create function whoami() returns name security definer return current_user");
    await howdah.succeed("unbind", "shop", "leaving");
    expect(await one(uri, "select whoami()")).toBe("tenant");
    expect((await update({ roles: [] })).stderr).toContain('Binding "web" uses the role tenant');
    await query(owner, "drop function whoami");
  });

  test("bindings with write access see and end the apps' sessions, and none of Howdah's", async () => {
    const [other, reader] = [await connect((await bind("other", {})).uri), (await bind("bi", { read_only: true })).uri];
    const { pid } = (await other.query("select pg_backend_pid() as pid")).rows[0];
    const seen = (uri, where) => query(uri, `select distinct state, query from pg_stat_activity where ${where}`);
    const hidden = [{ state: null, query: "<insufficient privilege>" }];

    expect(await seen(owner, "pid = pg_backend_pid()")).toMatchObject([{ state: "active" }]);
    expect(await seen(owner, `pid = ${pid}`)).toEqual([{ state: "idle", query: "select pg_backend_pid() as pid" }]);
    expect(await one(owner, "select count(*) = count(distinct pid) from pg_stat_activity")).toBe(true);
    expect(await seen(owner, "usename = 'postgres'")).toEqual(hidden);
    expect(await seen(reader, `pid = ${pid}`)).toEqual(hidden);
    expect(await query(owner, "select ssl from pg_stat_ssl where pid = pg_backend_pid()")).toEqual([{ ssl: false }]);
    expect(
      await query(reader, `select from pg_stat_ssl where pid = ${pid} union all select from howdah_app_ssl()`),
    ).toEqual([]);
    const ownCopy = "copy (select command from pg_stat_progress_copy where pid = pg_backend_pid()) to stdout";
    expect((await psql(owner, "-c", ownCopy)).stdout).toBe("COPY TO\n");
    expect(await query(reader, "select from howdah_app_activity()")).toEqual([]);
    expect(await one(reader, `select howdah_signal_app(${pid}, true, 0)`)).toBe(null);
    await denied(reader, `select pg_terminate_backend(${pid})`);
    await denied(owner, "select pg_terminate_backend(pid) from pg_stat_activity where usename = 'postgres'");

    const sleeping = other.query("select pg_sleep(60)").catch(({ code }) => code);
    await eventually(
      "the sleep",
      async () => (await seen(owner, `pid = ${pid} and wait_event = 'PgSleep'`)).length > 0,
    );
    expect(await one(owner, `select pg_cancel_backend(${pid})`)).toBe(true);
    expect(await sleeping).toBe("57014");
    expect(await one(owner, `select pg_terminate_backend(${pid}, 5000)`)).toBe(true);
    await expect(other.query("select")).rejects.toThrow();
  });

  test("what an app stores for its current user holds from the next connection on, until it is reset", async () => {
    const other = (await bind("other", {})).uri;
    await query(other, "set role none; alter role current_user set lock_timeout = '7s'");
    await query(
      owner,
      "alter role current_user set statement_timeout = '50s'; alter role current_user set lock_timeout = '9s'",
    );
    await query(owner, `alter role current_user in database app set search_path = "Odd, name", public`);
    const settings =
      "select concat_ws('|', current_setting('statement_timeout'), current_setting('lock_timeout'), current_setting('search_path'))";

    expect(await one(owner, settings)).toBe('50s|9s|"Odd, name", public');
    expect(await one(other, settings)).toBe('50s|7s|"Odd, name", public');

    await query(owner, "alter role current_user reset all; alter role current_user in database app reset all");
    expect(await one(other, settings)).toBe('0|7s|"$user", public');
  });

  test("a binding with CREATEDB makes databases, and shares its objects like any other", async () => {
    const uri = (await bind("tests", { role_privileges: ["CREATEDB"] })).uri;
    await denied(owner, "create database no");
    await query(uri, "create database shadow");
    await query(inDatabase(uri, "shadow"), "create table kept as select 'a' % 'a' as similar");
    await query(
      uri,
      "create schema made; create table made.t (id serial); create type made.e as enum ('a'); create function made.f() returns int return 1",
    );

    await query(owner, "alter table made.t add x made.e; alter type made.e add value 'b'; drop function made.f");
    expect(await query((await bind("bi", { read_only: true })).uri, "table made.t")).toEqual([]);
    for (const barred of [inDatabase(uri, "template1"), inDatabase(owner, "postgres")])
      await expect(query(barred, "select")).rejects.toMatchObject({ code: "28000" });
    const tablesThere =
      "select from pg_class where relkind = 'r' and oid >= 16384 and has_table_privilege(oid, 'select')";
    expect(await query(inDatabase(uri, "postgres"), tablesThere)).toEqual([]);
    for (const sql of [
      "create table public.t (i int)",
      "create temp table t (i int)",
      "create schema s",
      "select lo_create(0)",
      "begin; lock pg_settings",
    ])
      await denied(inDatabase(uri, "postgres"), sql);
    expect((await howdah.succeed("unbind", "shop", "tests")).stdout).not.toContain("stays");
    expect(await one(inDatabase(owner, "shadow"), "table kept")).toBe(true);
    await query(owner, "drop schema made, later cascade");
  });

  test("a database or a role that is left out of its list is dropped only while nothing needs it", async () => {
    const reports = (await bind("reports", { database: "reports" })).uri;
    await query(reports, "create table totals as select 7 as n; alter table totals owner to app_owner");
    expect((await update({ databases: [] })).stderr).toContain('Binding "reports" uses the database reports');
    expect((await update({ databases: ["reports", "spare"], roles: ["tenant", "spare"] })).code).toBe(0);
    await query(
      inDatabase(owner, "spare"),
      "create table t (i int); grant create on schema public to spare; alter table t owner to spare",
    );

    expect((await update({ databases: ["reports"] })).stderr).toContain(
      "spare is not empty: it has the table public.t",
    );
    expect((await update({ roles: ["tenant"] })).stderr).toContain("spare owns objects in spare");
    await query(inDatabase(owner, "spare"), "drop table t; alter database spare connection limit 7");
    const busy = await connect(inDatabase(owner, "spare"));
    await busy.query("begin");
    expect((await update({ databases: ["reports"] })).stderr).toContain("An app is working in the database spare");
    expect(await one(owner, "select datconnlimit from pg_database where datname = 'spare'")).toBe(7);
    await busy.end();
    expect(await update({ databases: ["reports"], roles: ["tenant"] })).toMatchObject({ code: 0 });

    expect(
      await query(
        owner,
        "select from pg_database where datname = 'spare' union all select from pg_roles where rolname = 'spare'",
      ),
    ).toEqual([]);
  });

  test("an export loads whole into Howdah and into a plain PostgreSQL, and warns of the rest", async () => {
    await query(
      owner,
      `create policy mine on orders to current_user using (true); create index on orders using gin (("tenant"::text) gin_trgm_ops);
     create function secret() returns int return 1; revoke execute on function secret from public;
     grant update (tenant) on orders to tenant; alter default privileges grant select on tables to tenant`,
    );
    const file = await howdah.writeFile("shop.sql", (await howdah.succeed("export", "shop")).stdout);
    const privileges = `select has_function_privilege('public', 'secret()', 'execute'), has_table_privilege('tenant', 'orders', 'insert'),
    has_column_privilege('tenant', 'orders', 'tenant', 'update'), (select count(*) from pg_policy), (select count(*) from orders)`;

    const uri = (await bind("loader", { role_privileges: ["CREATEDB"] })).uri;
    const custom = await howdah.succeed("export", "shop", "--format", "custom", "-o", `${file}.dump`);
    const plain = await startPostgres(howdah.scratch, options.env.HOWDAH_PG_BIN);
    for (const server of [uri, plain.url]) {
      await query(server, "create database loaded");
      const target = inDatabase(server, "loaded");
      expect(await psql(target, "-f", file)).toMatchObject({
        code: 0,
        stderr: expect.not.stringMatching(/error|warn/i),
      });
      expect((await psql(target, "-c", privileges)).stdout).toBe("f|t|t|2|2\n");
      await query(server, "drop database loaded");
    }
    await plain.stop();

    expect(await readFile(file, "utf8")).not.toMatch(/howdah_|binding_|app_reader/);
    expect(custom.stderr).toMatch(/--no-owner.*policies name the roles app_owner, tenant.*no grants.*reports, shadow/s);
    expect((await howdah.succeed("export", "shop", "--database", "reports")).stdout).toContain("COPY public.totals");
    expect((await howdah.run("export", "shop", "--database", "nothing")).stderr).toContain("no database nothing");
  });

  test("the pooler leads to every database, and its jdbc_uri names no statement", async () => {
    await update({ pooling: "transaction" });
    const { uri, jdbc_uri } = await bind("loader", { role_privileges: ["CREATEDB"] });
    await query(uri, "create database pooled");

    for (const name of ["app", "reports", "pooled", "postgres"])
      expect(await one(inDatabase(uri, name), "select current_database()")).toBe(name);
    await expect(query(inDatabase(uri, "nothing"), "select")).rejects.toThrow("does not exist");
    expect(jdbc_uri).toContain("prepareThreshold=0");
    await query(uri, "drop database pooled");
  });
}
