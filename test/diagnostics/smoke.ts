import { expect } from "vitest";
import { eventually } from "../harness/index.ts";

/**
 * The logs, sessions and queries of `shop` show what an app has just done. `json` runs a command, and `sql` runs a
 * statement as an app. It is for each Director and each major.
 */
export async function expectDiagnostics(json, sql) {
  await expect(sql("select * from no_such_table")).rejects.toThrow();
  expect(await json("logs", "shop", "--level", "error")).toContainEqual(
    expect.objectContaining({ level: "ERROR", message: expect.stringContaining("STATEMENT: select * from no_such") }),
  );

  expect(await json("queries", "shop", "--reset")).toMatchObject({ missing: [] });
  await sql("select generate_series(1, 7)");
  expect(await json("queries", "shop")).toContainEqual(expect.objectContaining({ calls: 1, rows: 7 }));

  const sleeping = sql("select pg_sleep(600)").catch((error) => error);
  const isSleeping = ({ waiting_for }) => waiting_for === "Timeout: PgSleep";
  const { pid, node } = await eventually("the session", async () => (await json("sessions", "shop")).find(isSleeping));
  await json("sessions", "shop", "--end", String(pid), "--node", node);
  expect(await sleeping).toMatchObject({ code: "57P01" });
}
