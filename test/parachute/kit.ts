import pg from "pg";
import { onTestFinished } from "vitest";
import { query } from "../harness/index.ts";

export const READ_ONLY = { code: "25006" };

/** About a mebibyte for each. Rows this short are not compressed. */
export function fill(table: string, mebibytes: number): string {
  return `insert into ${table} select repeat('x', 1000) from generate_series(1, ${mebibytes * 896})`;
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
