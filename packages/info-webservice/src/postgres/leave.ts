// What a primary does before a handover, while apps still write, so that its shutdown has little left to do.
import { SEGMENT_BYTES } from "@howdah/host";
import * as z from "zod";
import { checkpoint } from "./promote.ts";
import { REPLICATION_ROLE } from "./roles.ts";
import type { Server } from "./server.ts";
import type { Session } from "./session.ts";

/** For what apps write until the shutdown. Should they write more, it only takes as long as it would have. */
const ROOM_LEFT_BYTES = 512 * 1024;
/** Apps' commits queue behind each piece on its way to the standbys. */
const PIECE_BYTES = 2 * 1024 * 1024;
const PATIENCE_MS = 1000;

const FILL = `
  SELECT (pg_logical_emit_message(true, 'howdah', repeat(' ', least(room, $3)::int)) - '0/0')::float8 AS lsn, room::int
  FROM (SELECT greatest($1 - (pg_current_wal_insert_lsn() - '0/0') % $1 - $2, 0) AS room) AS segment`;
const REPLAYED = `
  SELECT NOT EXISTS (
    SELECT FROM pg_stat_replication WHERE usename = $1 AND state = 'streaming' AND replay_lsn - '0/0' < $2
  ) AS done`;

export async function prepareToLeave(server: Server, signal: AbortSignal): Promise<void> {
  await checkpoint(server, signal);
  if (server.part.parachute === "volume") return;
  const session = await server.session();
  const archiving = "SELECT current_setting('archive_mode') <> 'off' AS pads";
  if (!(await session.row(z.object({ pads: z.boolean() }), archiving)).pads) return;
  await fillSegment(server, session, signal);
  // This near the end of a segment, a checkpoint also makes the next one.
  await checkpoint(server, signal);
}

/** With archiving, a shutdown pads the WAL segment to its end and sends that to each standby, while apps wait. */
async function fillSegment(server: Server, session: Session, signal: AbortSignal): Promise<void> {
  const filled = z.object({ lsn: z.number(), room: z.int() });
  const untilMs = performance.now() + PATIENCE_MS;
  for (let pieces = SEGMENT_BYTES / PIECE_BYTES; pieces > 0 && performance.now() < untilMs; pieces--) {
    const { lsn, room } = await session.row(filled, FILL, [SEGMENT_BYTES, ROOM_LEFT_BYTES, PIECE_BYTES]);
    const hasArrived = async (): Promise<boolean> =>
      performance.now() >= untilMs ||
      (await session.row(z.object({ done: z.boolean() }), REPLAYED, [REPLICATION_ROLE, lsn])).done;
    await server.until("send its WAL", hasArrived, signal);
    if (room <= PIECE_BYTES) return;
  }
}
