// The marker is one row in the database `postgres`, which apps cannot enter. It names the term of the primary that
// wrote it and the voters, so both travel in the WAL, in order with the commits that rest on them.
import pg from "pg";
import * as z from "zod";
import type { WalRecord } from "../data/wal-reader.ts";
import type { Session } from "./session.ts";

export const MARKER_TABLE = "howdah.marker";

export interface Marker {
  term: number;
  voters: readonly string[];
}

/** pg_waldump shows a restore point's name, and only a superuser can make one. A name holds at most 63 bytes. */
const VOTER_POINT = "howdah voter ";
const TERM_POINT = "howdah term ";

export function createMarkerTable(voters: readonly string[]): string[] {
  return [
    "CREATE SCHEMA howdah",
    `CREATE TABLE ${MARKER_TABLE} (term integer NOT NULL, voters text[] NOT NULL)`,
    `INSERT INTO ${MARKER_TABLE} VALUES (0, ARRAY[${voters.map(pg.escapeLiteral).join(", ")}])`,
  ];
}

/** Gives an LSN at or past the marker's commit. The commit itself does not wait; the guard watches for a majority. */
export async function writeMarker(session: Session, term: number, voters: readonly string[]): Promise<number> {
  // Restore points repeat the row, for a standby that can read only the WAL. The commit flushes them with it.
  const points = [...voters.map((id) => VOTER_POINT + id), `${TERM_POINT}${term} ${voters.length}`];
  await session.run(
    `WITH updated AS (UPDATE ${MARKER_TABLE} SET term = $1, voters = $2 RETURNING $3::text[] AS points)
     SELECT pg_create_restore_point(unnest(points)) FROM updated`,
    [term, voters, points],
  );
  const flushed = "SELECT (pg_current_wal_flush_lsn() - '0/0')::float8 AS lsn";
  return (await session.row(z.object({ lsn: z.number() }), flushed)).lsn;
}

/** The last marker whose restore points are all among these records. */
export function lastMarkerIn(records: readonly WalRecord[]): (Marker & { lsn: number }) | null {
  let last: (Marker & { lsn: number }) | null = null;
  let named: string[] = [];
  for (const { lsn, description } of records) {
    const name = /^RESTORE_POINT (.*)/.exec(description)?.[1]?.trim() ?? "";
    if (name.startsWith(VOTER_POINT)) named.push(name.slice(VOTER_POINT.length));
    if (!name.startsWith(TERM_POINT)) continue;
    const [term = 0, count = 0] = name.slice(TERM_POINT.length).split(" ").map(Number);
    if (named.length >= count) last = { term, voters: named.slice(-count), lsn };
    named = [];
  }
  return last;
}
