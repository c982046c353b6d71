import * as z from "zod";
import { readLineage } from "../data/folder.ts";
import { readHistory } from "../data/timelines.ts";
import { findEndOfWal } from "../data/wal-end.ts";
import type { Seal } from "../election/index.ts";
import { MARKER_TABLE } from "./marker.ts";
import type { Server } from "./server.ts";

const REPLAY = `
  SELECT pg_get_wal_replay_pause_state() AS pause,
    coalesce(pg_last_wal_receive_lsn() > pg_last_wal_replay_lsn(), false) AS unreplayed,
    NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'walreceiver') AND EXISTS (
      SELECT FROM pg_stat_activity WHERE backend_type = 'startup' AND wait_event = 'RecoveryRetrieveRetryInterval'
    ) AS idle`;
const replay = z.object({ pause: z.string(), unreplayed: z.boolean(), idle: z.boolean() });

const POSITION = `SELECT term, voters, (pg_last_wal_replay_lsn() - '0/0')::float8 AS lsn FROM ${MARKER_TABLE}`;
const position = z.object({ term: z.int(), voters: z.array(z.string()), lsn: z.number() });

/** Waits until a standby that has no upstream has replayed all the WAL on its disk, and reads where that is. */
export async function measure(server: Server, signal: AbortSignal): Promise<Seal> {
  if ((await server.postmaster.phase()) !== "ready") return measureUnopened(server, signal);
  await server.settle(signal);
  const session = await server.session();
  const look = (): Promise<z.infer<typeof replay>> => session.row(replay, REPLAY);
  const isIdle = async (): Promise<boolean> => {
    const { pause, idle } = await look();
    if (pause !== "not paused") throw new Error("Replay is paused.");
    return idle;
  };
  // A backlog takes as long as it takes.
  const drain = (): Promise<boolean> => server.until("replay its WAL", isIdle, signal, Number.POSITIVE_INFINITY);

  await drain();
  // What is left may be half a record, or WAL that arrived just before replay dozed off. To tell which, replay has to
  // look at the disk once more, and a pause is the only sign that it has woken.
  if ((await look()).unreplayed) {
    server.measuring = true;
    try {
      await session.run("SELECT pg_wal_replay_pause()");
      await server.until("pause", async () => (await look()).pause === "paused", signal);
      await session.run("SELECT pg_wal_replay_resume()");
    } finally {
      server.measuring = false;
    }
    await drain();
  }
  const { term, lsn, voters } = await session.row(position, POSITION);
  return { position: { term, lsn }, voters, history: await readHistory(server.config.data_dir) };
}

/**
 * The marker cannot be read, so the term is that of the timeline on which the WAL ends. That is as safe a rank: a
 * timeline begins with all that its primary held when it was elected.
 */
async function measureUnopened({ config, hasFollowed }: Server, signal: AbortSignal): Promise<Seal> {
  if (hasFollowed) throw new Error("It cannot be asked whether it still receives WAL.");
  const history = await readHistory(config.data_dir);
  const { timeline, lsn } = await findEndOfWal(config, history, signal);
  const term = (await readLineage(config.data_dir))?.find((entry) => entry.timeline === timeline)?.term ?? -1;
  if (term < 0) throw new Error(`There is no record of the term that made timeline ${timeline}.`);
  return { position: { term, lsn }, voters: null, history };
}
