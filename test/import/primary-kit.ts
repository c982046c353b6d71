// A lab's agents, reached through the deployer's client, beside a source on which the importer is no superuser.
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect } from "vitest";
import { hasImportEnded } from "../../packages/contracts/src/index.ts";
import { connectImports } from "../../packages/deployer/src/cluster/import.ts";
import { commandPrimary } from "../../packages/deployer/src/cluster/primary.ts";
import { findFreePorts, makePrivateFolder, runProgram, spawnBound } from "../../packages/host/src/index.ts";
import { eventually, query, start } from "../harness/index.ts";
import { Lab } from "../lab/index.ts";

export const SECRET = "sourceSecret4711";
const PASSWORD = `${SECRET} '"\\:`;
const ROLES = ["web", "clerk", "auditor"];

export const SHOP = `
  create schema ext; create extension citext schema ext; create extension ltree schema ext; create extension pg_trgm;
  create schema "Back Office"; comment on schema "Back Office" is 'kept';
  create type mood as enum ('sad', 'glad'); create domain cents as bigint check (value >= 0);
  create table customers (id int generated always as identity primary key, email ext.citext unique, mood mood default 'glad',
    shout text generated always as (upper(email::text)) stored, note text, owner name default current_user, revision int default 0);
  alter table customers alter note set storage external;
  create index on customers using gin (note gin_trgm_ops) where id < 0;
  create table orders (id bigserial, customer int references customers on delete cascade on update cascade, day date, total cents,
    serial_no int generated always as identity, primary key (id, day)) partition by range (day);
  create table orders_old partition of orders for values from (minvalue) to ('2030-01-01');
  create table orders_new partition of orders default;
  create table "Back Office"."audit; log" (at timestamptz default now(), "what's" text, payload json, place point, ratio float8, span interval,
    raw bytea, code char(3), bits bit(3), price money, tags text[]);
  alter table "Back Office"."audit; log" replica identity full;
  create policy unused on "Back Office"."audit; log" using (true); comment on policy unused on "Back Office"."audit; log" is 'kept';
  create table paths (path ext.ltree primary key, hits int);
  create table covered (id int, extra json, primary key (id) include (extra)); alter table covered replica identity full; insert into covered values (1);
  create table child_paths (primary key (path)) inherits (paths);
  create table no_columns (); alter table no_columns replica identity full; insert into no_columns default values;
  create function audit() returns trigger language plpgsql security definer as $$ begin
    insert into "Back Office"."audit; log" values (default, E'a\\\\b\\n\\\\.\\n\\\\! ''é', '{"a": 1}', '(1,2)', random(), '-1 day 3 min', '\\x00ff', 'a', '101', 1.5, '{a,NULL}');
    return null; end $$;
  create trigger audit after insert on orders for each row execute function audit();
  create trigger always after update on customers for each row execute function audit(); alter table customers enable always trigger always;
  create function revise() returns trigger language plpgsql as $$ begin new.revision = old.revision + 1; return new; end $$;
  create trigger revise before update on customers for each row execute function revise();
  insert into customers (email, note, owner) select 'C' || n || '@example.com', repeat(md5(n::text), 300), case when n <= 3 then 'web' else 'x' end
    from generate_series(1, 100) n;
  insert into orders (customer, day, total) select 1 + n % 100, date '2029-12-01' + n % 60, n from generate_series(1, 1000) n;
  insert into paths values ('a.b', 0); insert into child_paths values ('a.b', 7);
  create materialized view totals as select customer, count(*) as orders from orders group by 1; create unique index on totals (customer);
  create view busy as select * from totals; create materialized view all_orders as select sum(orders)::int as n from busy;
  alter table customers enable row level security;
  create policy own on customers to web, "Old Name" using (owner = current_user); comment on policy own on customers is 'kept';
  grant select on customers to web; grant update (note) on customers to web; grant select on orders to clerk with grant option;
  grant select on paths to "Old Name", app_reader; revoke execute on function audit from public;
  alter default privileges in schema public grant select on tables to clerk;
  create table ledger (id serial primary key); grant create on schema public to clerk; alter table ledger owner to clerk;
  revoke create on schema public from clerk`;

/** A script for pgbench with every kind of change. */
const SHOP_WRITES = `
\\set n random(4, 100)
\\set day random(0, 59)
insert into orders (customer, day, total) select id, date '2029-12-01' + :day, :n from customers where id = :n;
update customers set mood = 'sad' where id = :n;
update orders set day = date '2029-12-01' + :day where id = :n * 3;
update orders set serial_no = default where id = :n * 7 + 1;
delete from orders where id = :n * 10 + 2;
update "Back Office"."audit; log" set ratio = ratio + 1 where ctid = (select min(ctid::text)::tid from "Back Office"."audit; log" where ratio < 1);
update only paths set hits = hits + 1;
update covered set id = id + 1;
insert into ledger default values;
`;

export async function openKit({ size = 1, binDir = undefined, sourceBinDir = undefined, config = {} } = {}) {
  const lab = await Lab.start({ size, binDir, config });
  try {
    await commandPrimary(lab, "/v1/declare", {
      keep: { roles: ROLES, databases: [] },
      drop: { roles: [], databases: [] },
    });
    return kitOf(lab, await startSource(lab, sourceBinDir ?? lab.binDir));
  } catch (error) {
    await lab.dispose();
    throw error;
  }
}

/** It lies in the lab's folder, so it ends with the lab. */
async function startSource(lab, binDir) {
  const { user } = lab;
  const host = lab.network?.address(0).replace(/\d+$/, "1") ?? "127.0.0.1";
  const data = join(lab.folder, "source");
  await makePrivateFolder(data, user);
  await runProgram(join(binDir, "initdb"), ["-D", data, "-U", "root", "-E", "UTF8", "--no-sync"], { user });
  await writeFile(join(data, "pg_hba.conf"), `host all root ${host}/32 trust\nhost all all all scram-sha-256\n`);
  const [port] = await findFreePorts(host, 1);
  const admin = (sql, database = "postgres") => query(`postgres://root@${host}:${port}/${database}`, sql);
  const args = ["-D", data, "-h", host, "-p", `${port}`, "-k", "", "-F", "--dynamic_shared_memory_type=mmap"];
  let child = null;
  const source = {
    host,
    port,
    binDir,
    admin,
    async start(walLevel = "logical") {
      child = spawnBound(join(binDir, "postgres"), [...args, `--wal_level=${walLevel}`], {
        user,
        stdio: "ignore",
        deathSignal: "SIGQUIT",
      });
      await eventually("the source", () => admin("select").then(Boolean, () => false));
    },
    async stop() {
      child.kill("SIGINT");
      await once(child, "exit");
    },
  };
  await source.start();
  await admin(`set password_encryption = 'scram-sha-256';
    create role mover login replication password $$${PASSWORD}$$; create role plain login password $$${PASSWORD}$$;
    create role web; create role clerk in role web role mover; create role "Old Name"; create role app_reader; alter role mover set datestyle = 'SQL, DMY'`);
  return source;
}

function kitOf(lab, server) {
  const imports = connectImports(async () => lab);
  let count = 0;

  /** A new database on each side. */
  async function pair(sql, { online = true, options = "" } = {}) {
    const database = `db${++count}`;
    // A program that took this name for a connection string would fail.
    const name = `dbname=other ${database}`;
    await server.admin(`create database "${name}" owner mover ${options}`);
    const escaped = encodeURIComponent(name).replace("%3D", "=");
    await server.admin("alter schema public owner to mover", escaped);
    await commandPrimary(lab, "/v1/declare", {
      keep: { roles: [], databases: [database] },
      drop: { roles: [], databases: [] },
    });
    const uri = `postgres://mover:${encodeURIComponent(PASSWORD)}@${server.host}:${server.port}/${escaped}`;
    const hereUri = lab.uri.replace(/app$/, database);
    await query(uri, sql);
    const { host: address, port } = server;
    // No such name exists, so only the address can lead there.
    const source = { address, host: "source.invalid", port, username: "mover", password: PASSWORD, database: name };
    const order = {
      id: `import-${count}`,
      source,
      online,
      database,
      roles: ROLES,
      role_map: { "Old Name": "auditor" },
      allowed_extensions: ["citext", "ltree", "pg_trgm"],
    };
    const env = {
      PGHOST: address,
      PGPORT: `${port}`,
      PGUSER: "mover",
      PGPASSWORD: PASSWORD,
      PGDATABASE: `dbname='${name}'`,
    };
    const pgbench = (...args) => start(join(server.binDir, "pgbench"), args, { env });
    const both = {
      order,
      uri,
      hereUri,
      pgbench,
      there: (text) => query(uri, text),
      admin: (text) => server.admin(text, escaped),
      here: (text) => query(hereUri, text),
      start: () => imports.start(order),
      cutover: () => imports.cutover(order),
      cancel: () => imports.cancel(order),

      /** As the broker would: it hands the password over again whenever it asks. */
      async until(what, holds = ({ phase }) => phase === what) {
        return lab.eventually(`the import to reach ${what}`, async () => {
          const progress = await imports
            .resume(order)
            .catch((error) => (error.kind === "unavailable" ? null : Promise.reject(error)));
          if (!progress || holds(progress)) return progress;
          if (hasImportEnded(progress.phase)) throw new Error(`The import has ended: ${JSON.stringify(progress)}`);
          return null;
        });
      },

      /** Runs pgbench's own script, and for the shop its writes too, until the function that it gives is called. */
      async keepWriting({ shop = false, rate = 100 } = {}) {
        const script = join(lab.folder, "writes.sql");
        await writeFile(script, SHOP_WRITES);
        const scripts = ["-b", "tpcb-like", ...(shop ? ["-f", script] : [])];
        const running = pgbench("-n", "-T", "600", "-R", `${rate}`, ...scripts);
        return async () => {
          const { exitCode } = running.child;
          running.child.kill("SIGKILL");
          expect({ exitCode, stderr: (await running.ended).stderr }).toEqual({ exitCode: null, stderr: "" });
          const sessions = "select from pg_stat_activity where application_name = 'pgbench'";
          await eventually("pgbench's sessions to end", async () => (await server.admin(sessions)).length === 0);
        };
      },

      async fillPgbench(scale = 1) {
        expect((await pgbench("-i", "-s", `${scale}`).ended).code).toBe(0);
        await both.there("alter table pgbench_history replica identity full");
      },

      async expectEqual() {
        const [theirs, ours] = await Promise.all([checksums(uri), checksums(hereUri)]);
        expect(Object.keys(theirs).length).toBeGreaterThan(0);
        expect(ours).toEqual(theirs);
      },

      leftovers: () =>
        both.there(
          "select slot_name from pg_replication_slots where database = current_database() union all select pubname from pg_publication",
        ),
    };
    return both;
  }
  return { lab, server, imports, pair };
}

/** Of every table with its generated columns, and the state of every sequence. */
async function checksums(uri) {
  const relations = await query(
    uri,
    `select format('%I.%I', nspname, relname) as name, relkind from pg_class join pg_namespace n on n.oid = relnamespace
     where relkind in ('r', 'S') and nspname !~ '^(pg_|information_schema|howdah_import)'`,
  );
  const sums = {};
  for (const { name, relkind } of relations) {
    const text = "convert_to(to_jsonb(t)::text, 'UTF8')";
    const sum = `select count(*), md5(string_agg(md5(${text}), '' order by md5(${text}))) from only ${name} t`;
    sums[name] = await query(uri, relkind === "S" ? `select last_value, is_called from ${name}` : sum);
  }
  return sums;
}
