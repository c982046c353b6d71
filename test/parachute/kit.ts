import pg from "pg";
import { onTestFinished } from "vitest";
import { eventually, query } from "../harness/index.ts";
import type { Shop } from "../operator/shop.ts";
import { signalNodes } from "../sites/kit.ts";

export const READ_ONLY = { code: "25006" };

/** About a mebibyte for each. Rows this short are not compressed. */
export function rows(mebibytes: number): string {
  return `select repeat('x', 1000) as line from generate_series(1, ${mebibytes * 896})`;
}

export function fill(table: string, mebibytes: number): string {
  return `insert into ${table} ${rows(mebibytes)}`;
}

/** Kills the primary while a transaction has filled a new table. Gives that table's file, inside a data dir. */
export async function leaveOrphan(shop: Shop, mebibytes: number): Promise<string> {
  const [primary] = await shop.healthy();
  const client = await openSession(shop.uri, "begin", `create table unfinished as ${rows(mebibytes)}`);
  const [{ path }] = (await client.query("select pg_relation_filepath('unfinished') as path")).rows;
  await shop.expectNothingLost();
  await signalNodes([primary], "SIGKILL");
  await eventually("another term", async () => Number((await shop.healthy())[0].term) > Number(primary.term));
  return path;
}

export function canWrite(uri: string): Promise<boolean> {
  return query(uri, "insert into notes values ('probe')").then(
    () => true,
    (error) => (error.code === READ_ONLY.code ? false : Promise.reject(error)),
  );
}

/** A session that stays open until the test ends. */
export async function openSession(uri: string, ...statements: string[]): Promise<pg.Client> {
  const client = new pg.Client({ connectionString: uri }).on("error", () => {});
  await client.connect();
  onTestFinished(() => client.end());
  for (const statement of statements) await client.query(statement);
  return client;
}
