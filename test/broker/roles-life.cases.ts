// Roles, databases and their bindings through a restore, an upgrade and a fork. Each case goes on from the one before.
import { beforeAll, expect, test } from "vitest";
import { eventually, query } from "../harness/index.ts";
import { fill } from "../parachute/kit.ts";
import { bind, denied, howdah, inDatabase, one, owner, update, useShop } from "./roles-kit.ts";

const definer = (name) =>
  `create function ${name}() returns void security definer language sql as 'delete from totals where n = 0'`;

/** `options` show a Howdah the majors `from` and `to`. */
export function roleLifeCases({ from, to, options }) {
  useShop({ from, options });
  beforeAll(async () => {
    await query((await bind("reports", { database: "reports" })).uri, "create table totals as select 7 as n");
    const { uri } = await bind("loader", { role_privileges: ["CREATEDB"] });
    await query(uri, "create database shadow");
    await query(inDatabase(uri, "shadow"), "create table kept as select true");
    await query(inDatabase(owner, "reports"), definer("wipe"));
  });

  test("a restore to before a role, a database and their bindings makes them again", async () => {
    const { id } = JSON.parse((await howdah.succeed("backup", "create", "shop", "--json")).stdout);
    await update({ databases: ["reports", "newer", "unbound"], roles: ["tenant", "newer"] });
    const [asRole, reader] = [
      await bind("newer", { role: "newer", database: "newer" }),
      await bind("bi2", { read_only: true, database: "reports" }),
    ];

    await howdah.succeed("backup", "restore", "shop", id);

    expect(await one(asRole.uri, "select current_user || ' ' || current_database()")).toBe("newer newer");
    expect(await one(reader.uri, "table totals")).toBe(7);
    for (const sql of ["delete from totals", "select wipe()"]) await denied(reader.uri, `begin read write; ${sql}`);
    expect(await one(inDatabase(owner, "unbound"), "select 'a' % 'a'")).toBe(true);
  });

  test("an app that drops the first database is told so, and a new binding makes it again", async () => {
    const reports = (await bind("reports", { database: "reports" })).uri;
    await query(reports, "drop database app");
    const problems = async () => String((await howdah.admin("GET", "/admin/instances/shop/status")).body.problems);
    expect(await problems()).toContain('database "app" does not exist');

    expect(await one((await bind("again", {})).uri, "select current_database()")).toBe("app");
    expect(await one(reports, "table totals")).toBe(7);
  });

  test("databases that Howdah cannot enter stop no bind, and are named instead of upgraded", async () => {
    const { uri } = await bind("loader", { role_privileges: ["CREATEDB"] });
    const like = (encoding) => `template template0 encoding '${encoding}' locale 'C'`;
    await query(uri, `create database latin ${like("LATIN1")}`);
    await query(uri, `create database mule ${like("MULE_INTERNAL")}`);
    await query(inDatabase(uri, "latin"), 'create database "é"');
    await query(
      inDatabase(uri, "latin"),
      `set role app_owner; alter role current_user in database "é" set work_mem = '8MB'`,
    );

    expect(await one((await bind("late", { read_only: true, database: "reports" })).uri, "table totals")).toBe(7);
    expect((await howdah.run("upgrade", "shop", "--to", String(to), "--check")).stderr).toContain(
      'cannot enter the database "mule"',
    );
    await query(inDatabase(uri, "latin"), 'drop database "é"');
    for (const name of ["mule", "latin"]) await query(uri, `drop database ${name}`);
  });

  test("an upgrade keeps all databases and logins", async () => {
    await howdah.succeed("upgrade", "shop", "--to", String(to));
    const reader = (await bind("bi2", { read_only: true, database: "reports" })).uri;
    expect(await one(reader, "table totals")).toBe(7);
    await query(inDatabase(owner, "reports"), definer("wipe_later"));
    for (const name of ["wipe", "wipe_later"]) await denied(reader, `begin read write; select ${name}()`);
    expect(await one(inDatabase(owner, "shadow"), "table kept")).toBe(true);
    expect(await one(owner, "select state from pg_stat_activity where pid = pg_backend_pid()")).toBe("active");
  });

  test.runIf(to >= 16)(
    "roles that an app makes call what PUBLIC may, and do not get past the parachute's fence",
    async () => {
      const uri = inDatabase((await bind("maker", { role_privileges: ["CREATEROLE"] })).uri, "reports");
      await query(uri, "create role caller noinherit");
      await eventually("the new role's call", () =>
        query(uri, "set role caller; select wipe()").then(
          () => true,
          () => false,
        ),
      );
      await query(
        uri,
        `create table bulk (line text); create role howdah_parachute; create role howdah_parachute_own;
       grant insert on bulk to howdah_parachute_own`,
      );
      const insist = () => query(uri, `begin read write; ${fill("bulk", 1)}; commit`).catch(({ code }) => code);

      await query(uri, fill("bulk", 100));
      expect(await update({ max_disk_threshold: 1 })).toMatchObject({ code: 0 });
      await eventually("inserts to be denied", async () => (await insist()) === "42501");

      await update({ max_disk_threshold: null });
      await query(uri, "insert into bulk values ('again'); drop table bulk; drop role caller");
      expect(await query(uri, "select from pg_roles where rolname ^@ 'renamed_'")).toHaveLength(2);
    },
  );

  test.runIf(to >= 16)(
    "CREATEROLE makes roles that outlast the binding, open no fork, and lead no further",
    async () => {
      const { uri, host, port } = await bind("admin", { role_privileges: ["CREATEROLE"] });
      await query(
        uri,
        "create role clerk login password 'long enough'; create role staff; grant staff to clerk; grant connect on database app to staff",
      );
      for (const sql of [
        "grant pg_execute_server_program to clerk",
        "alter role howdah_replication password 'x'",
        "grant howdah_maintenance to clerk",
        "create role r replication",
      ])
        await denied(uri, sql);
      expect((await howdah.succeed("unbind", "shop", "admin")).stdout).not.toContain("stays");

      expect(
        await one(`postgres://clerk:long%20enough@${host}:${port}/app`, "select pg_has_role('staff', 'usage')"),
      ).toBe(true);
      await howdah.succeed("backup", "create", "shop");
      await howdah.succeed("create", "copy", "-c", JSON.stringify({ restore_from: { instance_id: "shop" } }));
      const fork = await bind("reports", { database: "reports" }, "copy");
      expect(await one(fork.uri, "table totals")).toBe(7);
      await expect(query(`postgres://clerk:long%20enough@${host}:${fork.port}/app`, "select")).rejects.toMatchObject({
        code: "28P01",
      });
      await query((await bind("admin", { role_privileges: ["CREATEROLE"] })).uri, "drop role clerk");
    },
  );
}
