import { join } from "node:path";
import pg from "pg";
import { controlUrl, query } from "../harness/index.ts";

export function secretsFile(howdah) {
  return join(howdah.dataDir, "secrets.json");
}

export async function queryControl(howdah, sql, values) {
  return query(await controlUrl(howdah), sql, values);
}

/** Every row that the broker keeps about instances, as text. */
export async function storedRows(howdah) {
  const tables = ["instances", "operations", "bindings"].map((table) => `select t::text as row from ${table} t`);
  return (await queryControl(howdah, `${tables.join(" union all ")} order by 1`)).map(({ row }) => row);
}

/**
 * Keeps every operation from ending until `release`, so that a test can act while one is running. Its work goes on:
 * a worker writes `steps` beside the work and waits for them before it ends, and writes `finished_at` last of all.
 */
export async function holdOperations(howdah, column = "steps") {
  const client = new pg.Client(await controlUrl(howdah)).on("error", () => {});
  await client.connect();
  await client.query(`
    create or replace function wait_for_test() returns trigger language plpgsql as
      'begin perform pg_advisory_xact_lock_shared(1); return null; end';
    create or replace trigger wait_for_test before update of ${column} on operations
      for each statement execute function wait_for_test()`);
  await client.query("select pg_advisory_lock(1)");
  const waiters = "select from pg_locks where locktype = 'advisory' and objid = 1 and not granted";
  return { isReached: async () => (await client.query(waiters)).rowCount > 0, release: () => client.end() };
}
