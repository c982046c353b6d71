// The marker is one row in the database `postgres`, which apps cannot enter. It names the term of the primary that
// wrote it and the voters, so both travel in the WAL, in order with the commits that rest on them.
import pg from "pg";
import * as z from "zod";
import type { Session } from "./session.ts";

export const MARKER_TABLE = "howdah.marker";

export function createMarkerTable(voters: readonly string[]): string[] {
  return [
    "CREATE SCHEMA howdah",
    `CREATE TABLE ${MARKER_TABLE} (term integer NOT NULL, voters text[] NOT NULL)`,
    `INSERT INTO ${MARKER_TABLE} VALUES (0, ARRAY[${voters.map(pg.escapeLiteral).join(", ")}])`,
  ];
}

/** Gives an LSN at or past the marker's commit. The commit itself does not wait; the guard watches for a majority. */
export async function writeMarker(session: Session, term: number, voters: readonly string[]): Promise<number> {
  await session.run(`UPDATE ${MARKER_TABLE} SET term = $1, voters = $2`, [term, voters]);
  const flushed = "SELECT (pg_current_wal_flush_lsn() - '0/0')::float8 AS lsn";
  return (await session.row(z.object({ lsn: z.number() }), flushed)).lsn;
}
