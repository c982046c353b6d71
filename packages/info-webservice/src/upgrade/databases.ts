import * as z from "zod";
import type { Session } from "../postgres/session.ts";

/** The first column of a query that is called `name`. */
export async function namesOf(session: Session, query: string): Promise<string[]> {
  const rows = z.array(z.object({ name: z.string() })).parse(await session.run(query));
  return rows.map(({ name }) => name);
}

/** The apps' own, and any that an operator has added. */
export function appDatabases(session: Session): Promise<string[]> {
  const query = "SELECT datname AS name FROM pg_database WHERE datallowconn";
  return namesOf(session, `${query} AND datname NOT IN ('postgres', 'template0', 'template1') ORDER BY 1`);
}
