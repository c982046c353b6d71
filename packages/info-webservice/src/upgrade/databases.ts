import type { Session } from "../postgres/session.ts";

/** The apps' own, and any that an operator has added. */
export function appDatabases(session: Session): Promise<string[]> {
  const query = "SELECT datname AS name FROM pg_database WHERE datallowconn";
  return session.names(`${query} AND datname NOT IN ('postgres', 'template0', 'template1') ORDER BY 1`);
}
