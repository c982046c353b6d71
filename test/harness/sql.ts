import pg from "pg";

/** Runs SQL on a connection of its own, as an app would with a binding's `uri`. */
export async function query(uri: string, sql: string, values?: unknown[]): Promise<Record<string, unknown>[]> {
  const client = new pg.Client({ connectionString: uri });
  // A lost connection also fails the query, which is where the test sees it.
  client.on("error", () => {});
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}
