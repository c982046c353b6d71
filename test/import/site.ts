// A Howdah beside a PostgreSQL that stands in for RDS: its login needs a password, owns its databases, and is no superuser.
import { chown, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect } from "vitest";
import { importStatus, instanceStatus } from "../../packages/contracts/src/index.ts";
import { findPostgresInstallations } from "../../packages/host/src/index.ts";
import { controlUrl, createHowdah, eventually, query, start, startPostgres } from "../harness/index.ts";
import { privateCertificate } from "../login/certificates.ts";

/** Its plain part is what the tests search for, since the rest may be escaped in several ways. */
const MARK = "m4rkedSourceSecret";
export const PASSWORD = `${MARK} p@ss/'"\\:`;

const SCHEMA = `
  create table customers (id serial primary key, name text not null, shout text generated always as (upper(name)) stored);
  create table orders (id bigint generated always as identity, customer int references customers, day date, primary key (id, day))
    partition by range (day);
  create table orders_old partition of orders for values from (minvalue) to ('2030-01-01');
  create table orders_new partition of orders default;
  create table "<img src=x>" (id int primary key);
  insert into customers (name) select 'customer ' || n from generate_series(1, 100) n;
  insert into orders (customer, day) select 1 + n % 100, date '2029-12-01' + n % 60 from generate_series(1, 2000) n;
  create materialized view totals as select count(*)::int as customers from customers`;

export async function openSite() {
  const howdah = await createHowdah({ backups: true, env: { HOWDAH_LOG_LEVEL: "debug" } });
  try {
    return await addSource(howdah);
  } catch (error) {
    await howdah.dispose();
    throw error;
  }
}

async function addSource(howdah) {
  const server = await startPostgres(howdah.scratch);
  await query(server.url, "alter system set wal_level = logical");
  await query(server.url, `create role mover login replication password $$${PASSWORD}$$; create role clerk`);
  const rules = "host all howdah 127.0.0.0/8 trust\nhost all all 127.0.0.0/8 scram-sha-256\n";
  const { hostname: host, port } = new URL(server.url);
  const { ca, certificate, private_key } = await privateCertificate(host);
  const data = join(howdah.scratch, "shared-postgres");
  const { uid, gid } = await stat(data);
  for (const [name, text] of [
    ["pg_hba.conf", rules],
    ["server.crt", certificate],
    ["server.key", private_key],
  ]) {
    await writeFile(join(data, name), text, { mode: 0o600 });
    await chown(join(data, name), uid, gid);
  }
  await query(server.url, "alter system set ssl = on");
  await server.stop();
  await server.start();
  const config = { imports: { allowed_sources: [`${host}/32:${port}`] } };
  const up = () => howdah.up({ config });
  await up();
  const [{ binDir }] = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);

  const site = {
    howdah,
    server,
    ca,
    up,

    /** A new database on the source. */
    async source(database, sql = "") {
      await query(server.url, `create database ${database} owner mover`);
      const uri = `postgresql://mover:${encodeURIComponent(PASSWORD)}@${host}:${port}/${database}`;
      await query(uri, `${SCHEMA}; ${sql}`);
      const env = { PGHOST: host, PGPORT: port, PGUSER: "mover", PGPASSWORD: PASSWORD, PGDATABASE: database };
      return {
        uri,
        copyFrom: { host, port: Number(port), username: "mover", password: PASSWORD, database },
        pgbench: (...args) => start(join(binDir, "pgbench"), args, { env }),
        /** `howdah import ...` from it. */
        import: (...args) => howdah.start(["import", ...args], { env: { HOWDAH_SOURCE_URI: uri } }).ended,
        leftovers: () =>
          query(
            uri,
            "select slot_name from pg_replication_slots where database = current_database() union all select pubname from pg_publication",
          ),
      };
    },

    async create(name, plan = "single") {
      await howdah.succeed("create", name, "--plan", plan);
      return (await howdah.admin("PUT", `/admin/instances/${name}/bindings/app`)).body.credentials.uri;
    },

    status: (name) => howdah.json(instanceStatus, "status", name),

    importWhen: (name, what, isSo) =>
      eventually(`the import to ${what}`, async () => {
        const { status, body } = await howdah.admin("GET", `/admin/instances/${name}/import`);
        const now = status === 200 && importStatus.parse(body);
        if (now && isSo(now)) return now;
        expect(now?.finished_at ?? null, body.description).toBeNull();
      }),

    /** Once every import has ended, the password is in no row, sealed or not, and in no file of the data dir. */
    async expectNoPassword() {
      const url = new URL(await controlUrl(howdah));
      expect(await query(url.href, "select id from imports where sealed_spec is not null")).toEqual([]);
      const search = await start("grep", ["-rlaF", "--devices=skip", MARK, howdah.dataDir]).ended;
      expect(search.stdout).toBe("");
      const env = { PGPASSWORD: url.password };
      url.password = "";
      const dump = await start(join(binDir, "pg_dump"), [url.href], { env }).ended;
      expect(dump.stdout).toContain("COPY public.imports");
      expect(dump.stdout).not.toContain(MARK);
    },
  };
  return site;
}

/** By table, the count and a digest of its rows. */
export async function checksums(uri) {
  const tables = await query(
    uri,
    "select oid::regclass::text as name from pg_class where relkind = 'r' and relnamespace = 'public'::regnamespace",
  );
  const sums = {};
  for (const { name } of tables) {
    [sums[name]] = await query(uri, `select count(*), sum(hashtextextended(whole::text, 0)) from ${name} whole`);
  }
  expect(tables.length).toBeGreaterThan(0);
  return sums;
}

export function expectExit(ended, code) {
  expect(ended.code, ended.stdout + ended.stderr).toBe(code);
  expect(ended.stdout + ended.stderr).not.toContain(MARK);
  return ended.stdout + ended.stderr;
}
