// A database full of probes goes through every operation that opens a connection to it. Each case goes on from the one
// before, and none may let a probe run as a superuser.
import { chmod, mkdir, readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { SETTINGS } from "../../packages/broker/src/parameters/settings.ts";
import { ownLogin } from "../../packages/info-webservice/src/postgres/session.ts";
import { runToEnd } from "../harness/commands.ts";
import { eventually, type Howdah, planNamed, query, startHowdah } from "../harness/index.ts";
import { canWrite } from "../parachute/kit.ts";
import { majorAt, watching } from "../upgrade/instance.ts";
import { DEFINITIONS, HOSTILE_SETTINGS, PROBES, probeFunctions, STRAY_PROBES, storeSettings } from "./probes.ts";

/** To libpq it could be a connection string, and to a program an option. */
const ODD_NAME = "--host=x dbname='y' \\ é;";

/** `options` show a Howdah the majors `from` and `to`. */
export function probeCases({ from, to, options }) {
  let howdah: Howdah;
  let uri: string;
  let evidence: string;
  let definitions: unknown;
  let binds = 0;

  const inOddDatabase = async (sql, login = uri) => {
    const { username: user, password, hostname: host, port } = new URL(login);
    const client = new pg.Client({ user, password, host, port, database: ODD_NAME, options: "-cwork_mem=64MB" });
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  };
  const bind = async (instance = "shop", parameters = {}) => {
    const { stdout } = await howdah.succeed("bind", instance, `b${binds++}`, "-c", JSON.stringify(parameters));
    // The app works in spite of its own settings and parameters, so that it can take them back.
    const own =
      "-cwork_mem=64MB -cdefault_transaction_read_only=off -cidle_in_transaction_session_timeout=0 -clock_timeout=0";
    return `${stdout.trim()}?options=${encodeURIComponent(own)}`;
  };
  const update = (parameters) => howdah.succeed("update", "shop", "-c", JSON.stringify(parameters));
  const node = async () => (await watching(howdah, "shop").read("/status")).nodes[0];
  const ran = async () => {
    const log = await readFile(join((await node()).data_dir, "../../logs/postgresql.log"), "utf8");
    return [...log.matchAll(/PROBE ([\w ]+) ran as ([\w ]+)$/gm)].map(([, kind, role]) => ({ kind, role }));
  };

  /** A new binding undoes the settings that lock apps out, and the app can then undo the others. */
  async function underHostileSettings(work) {
    await query(uri, storeSettings(HOSTILE_SETTINGS(await majorAt(uri))));
    await work();
    uri = await bind();
    await query(uri, "alter database app reset all");
  }

  beforeAll(async () => {
    const plans = [planNamed("single", { values: { nodes: 1, disk_size_mb: 200 } })];
    howdah = await startHowdah({ ...options, backups: true, config: { plans, backups: { every_hours: null } } });
    evidence = join(howdah.scratch, "evidence");
    await mkdir(evidence);
    await chmod(evidence, 0o777);
    const parameters = { version: from, temp_file_limit: 0, work_mem: "64kB", install_plugins: ["citext"] };
    await howdah.succeed("create", "shop", "-c", JSON.stringify(parameters));
    uri = await bind();
    await query(uri, `${probeFunctions(evidence)} ${PROBES}; create table notes (text text)`);
    definitions = await query(uri, DEFINITIONS);

    // The same in a database that an app has made, under a name and an owner that have no tie to Howdah's.
    await update({ roles: ["stray"] });
    const maker = await bind("shop", { role_privileges: ["CREATEDB"] });
    await query(maker, `create database "${ODD_NAME}"`);
    await inOddDatabase(`${probeFunctions(evidence)} create schema strays; grant all on schema strays to stray`, maker);
    await inOddDatabase(`set role stray; ${STRAY_PROBES}; reset role; revoke stray from app_owner`);
    await bind("shop", { read_only: true });
  });
  afterEach(async () => {
    expect(await readdir(evidence)).toEqual([]);
    expect((await ran()).filter(({ role }) => !/^(binding_|howdah_maintenance$)/.test(role))).toEqual([]);
  });
  afterAll(() => howdah?.dispose());

  test("Howdah's sessions overrule every parameter", async () => {
    const perSession = await query(uri, "select name from pg_settings where context in ('user', 'superuser')");
    const reaching = Object.keys(SETTINGS).filter((name) => perSession.some((row) => row.name === name));
    const left = reaching.filter((name) => !(name in ownLogin(from).settings));
    expect(left).toEqual([]);
    expect(reaching).toContain("lock_timeout");
  });

  test("an export whose tables are swapped while it waits for a lock", async () => {
    await query(uri, "create table a_gate (i int); create sequence swapped");
    const app = new pg.Client({ connectionString: uri });
    await app.connect();
    try {
      await app.query("begin; lock table a_gate");
      const exporting = howdah.run("export", "shop");
      const waiting = "select from pg_locks where not granted and relation = 'a_gate'::regclass";
      await eventually("the export to wait", async () => (await query(uri, waiting)).length > 0);
      await app.query(`drop sequence swapped; create table swapped (last_value int, is_called boolean);
        create index on swapped ((last_value + probe('swap'))); commit`);
      await exporting;
    } finally {
      await app.end();
    }
    // From 18 on, pg_dump reads a sequence by its OID.
    if (from < 18) expect(await ran()).toContainEqual({ kind: "swap", role: "howdah_maintenance" });
  });

  test("an export, a backup, extensions and an unbind, under every setting that could stop them", async () => {
    await query(uri, "create function public.hstore_in(int) returns int language sql return probe('extension')");
    await howdah.succeed("bind", "shop", "leaked");
    await underHostileSettings(async () => {
      const { stdout } = await howdah.succeed("export", "shop");
      expect(stdout).toContain("unreadable row");
      expect(stdout).toMatch(/COPY public.guarded \(i\) FROM stdin;\n1\n/);
      await howdah.succeed("backup", "create", "shop");
      await howdah.succeed("backup", "verify", "shop");
      await update({ install_plugins: ["hstore", "pg_trgm"] });
      await update({ delete_plugins: ["pg_trgm"] });
      expect((await howdah.succeed("unbind", "shop", "leaked")).stdout).not.toContain("stays");
    });

    expect(await query(uri, "select 'a=>1'::hstore -> 'a' as a")).toEqual([{ a: "1" }]);
    await query(uri, "drop function public.hstore_in(int)");
  });

  test("the parachute", async () => {
    await update({ max_disk_threshold: 1 });
    const [plain] = uri.split("?");
    await eventually("writes to stop", async () => !(await canWrite(plain).catch(() => true)), 20_000);
    await howdah.succeed("export", "shop");
    await update({ max_disk_threshold: null });
    await eventually("writes to resume", () => canWrite(plain), 20_000);
  });

  test("a reindex after a new stemcell", async ({ skip }) => {
    skip((await query(uri, "select from pg_collation where collname = 'de-x-icu'")).length === 0, "built without ICU");
    await query(
      uri,
      `alter table indexed alter name type text collate "de-x-icu";
       alter table gifted add name text collate "de-x-icu";
       create index of_a_gift on gifted ((i + given_away()), name);
       create table append_only (name text collate "de-x-icu" primary key);
       revoke all on append_only from current_user;
       grant insert on append_only to current_user`,
    );
    const { data_dir, port } = await node();
    const outdate = "update pg_collation set collversion = '1' where collname = 'de-x-icu'";
    const login = ["--host=/proc/self/cwd", `--port=${port}`, "--username=postgres", "app"];
    const cwd = join(data_dir, "../../vm/run");
    expect(await runToEnd("psql", ["-c", outdate, ...login], { cwd })).toMatchObject({ code: 0 });
    const [stemcell] = (await howdah.admin("GET", "/admin/stemcells")).body;
    await howdah.admin("POST", "/admin/stemcells", { body: { ...stemcell, version: "1000" } });

    await underHostileSettings(async () => {
      expect((await howdah.succeed("update", "shop")).stdout).toMatch(/rebuilt.*by_expression.*append_only_pkey/);
    });

    for (const kind of ["index", "given away"])
      expect(await ran()).toContainEqual({ kind, role: "howdah_maintenance" });
  });

  test("a restore and a fork", async () => {
    await underHostileSettings(async () => {
      await howdah.succeed("backup", "create", "shop");
      await howdah.succeed("backup", "restore", "shop", "latest");
    });
    await howdah.succeed(
      "create",
      "copy",
      "-c",
      JSON.stringify({ version: from, restore_from: { instance_id: "shop" } }),
    );
    expect(await query(await bind("copy"), DEFINITIONS)).toEqual(definitions);
    await howdah.succeed("delete", "copy");
  });

  test.runIf(to)(
    "an upgrade is refused, naming the table, when a partition key would have to be evaluated",
    async () => {
      await query(uri, "create table folded (i int) partition by list ((i + probe('key')))");
      const refused = await howdah.run("upgrade", "shop", "--to", String(to), "--check");
      expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("TABLE folded") });
      await query(uri, "drop table folded");
    },
  );

  test.runIf(to)("an upgrade keeps all the code, and analyzes every table that the app could", async () => {
    await query(
      uri,
      `create function helper(n int) returns int immutable language plpgsql as 'begin return n; end';
       create function unqualified(n int) returns int immutable language plpgsql as 'begin return helper(n); end';
       create table a_bad_one as select 1 as i;
       set search_path = public;
       create extension cube version '1.2';
       create function planted(cube) returns int language sql return probe('extension member');
       alter extension cube add function planted;
       alter function planted owner to pg_database_owner;
       ${from < 17 ? "create index on a_bad_one (unqualified(i))" : ""}`,
    );
    definitions = await query(uri, DEFINITIONS);
    let said = "";

    await underHostileSettings(async () => {
      const isLockedOut = async () =>
        /locked itself out/.test((await watching(howdah, "shop").read("/status")).problems);
      await eventually("status to report the lockout", isLockedOut, 30_000);
      said = (await howdah.succeed("upgrade", "shop", "--to", String(to))).stdout;
    });

    expect(await majorAt(uri)).toBe(to);
    expect(await query(uri, DEFINITIONS)).toEqual(definitions);
    // Its update script would run beside the app's function.
    expect(await query(uri, "select extversion from pg_extension where extname = 'cube'")).toEqual([
      { extversion: "1.2" },
    ]);
    await expect(query(uri, "select 0::checked")).rejects.toMatchObject({ constraint: "positive" });
    const analyzed = (await query(uri, "select distinct tablename from pg_stats")).map(({ tablename }) => tablename);
    expect(analyzed).toEqual(expect.arrayContaining(["indexed", "generated", "parted", "typed", "stored"]));
    // From 17 on, PostgreSQL hides the app's schemas from its functions during maintenance.
    if (from < 17 && to >= 17) expect(said).toMatch(/public.a_bad_one cannot be analyzed.*SET search_path/s);
    else expect(analyzed).toContain("a_bad_one");
    for (const kind of ["statistics", "stray index"])
      expect(await ran()).toContainEqual({ kind, role: "howdah_maintenance" });
    const checks = "select pg_get_constraintdef(oid) as text from pg_constraint where conname = 'stray_check'";
    expect(await inOddDatabase(checks)).toEqual([{ text: expect.stringContaining("stray domain") }]);
  });
}
