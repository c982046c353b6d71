import type { PostgresProcess } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import type { Observation } from "../election/index.ts";
import { MARKER_TABLE } from "./marker.ts";
import { SLOT_PREFIX, slotHolder } from "./replication.ts";
import { REPLICATION_ROLE } from "./roles.ts";
import type { Server } from "./server.ts";

/** A WAL receiver shows as streaming for a moment even when its request is refused. */
const RECEIVER_PROVEN_MS = 60;
/** Its title says "streaming" only once new WAL has come, which an idle primary does not send. A refused one exits. */
const UNTITLED_RECEIVER_PROVEN_MS = 1000;
const USUAL_SEGMENT_BYTES = 16 * 1024 * 1024;

const OBSERVE = {
  name: "observe",
  text: `
    SELECT term, voters,
      (CASE WHEN standby THEN pg_last_wal_replay_lsn() ELSE pg_current_wal_flush_lsn() END - '0/0')::float8 AS lsn,
      CASE WHEN standby THEN pg_is_wal_replay_paused() ELSE false END AS paused,
      (SELECT json_build_object('pid', pid, 'fed', last_msg_send_time <> last_msg_receipt_time)
       FROM pg_stat_wal_receiver WHERE status = 'streaming') AS receiver,
      CASE WHEN NOT standby THEN (
        SELECT json_agg(json_build_object(
          'id', application_name, 'flushLsn', flush_lsn - '0/0', 'replayLsn', coalesce(replay_lsn - '0/0', 0)))
        FROM pg_stat_replication WHERE usename = '${REPLICATION_ROLE}' AND state = 'streaming' AND flush_lsn IS NOT NULL
      ) END AS standbys,
      ARRAY(SELECT slot_name::text FROM pg_replication_slots
            WHERE starts_with(slot_name, '${SLOT_PREFIX}') AND restart_lsn IS NOT NULL) AS slots
    FROM ${MARKER_TABLE}, pg_is_in_recovery() AS standby`,
};

const observed = z.object({
  term: z.int(),
  voters: z.array(z.string()),
  lsn: z.number(),
  paused: z.boolean(),
  receiver: z.object({ pid: z.int(), fed: z.boolean().nullable() }).nullable(),
  standbys: z.array(z.object({ id: z.string(), flushLsn: z.number(), replayLsn: z.number() })).nullable(),
  slots: z.array(z.string()),
});

/** A lost connection, a file that cannot be opened, a shutdown, failing I/O or damaged data. No app causes these. */
const SERVER_FAILS = /^(08|42501|53000|57P|58|XX)/;
export const OUT_OF_MEMORY = "53200";
/** This view needs no lock on a shared catalog, so it can be read while the lock table is full. */
const MOST_LOCKS = `
  SELECT pid, count(*)::int AS locks FROM pg_locks WHERE pid IS NOT NULL
  GROUP BY pid HAVING count(*) > 1000 ORDER BY 2 DESC LIMIT 1`;
const lockHolder = z.object({ pid: z.int(), locks: z.int() });

export interface Refusal {
  /** The cause, and what to do about it. */
  text: string;
  /** The backend that has filled the lock table. */
  holderPid?: number | undefined;
}

export interface Look {
  /** With a `refusal`, it is the last one that succeeded. */
  observation: Observation;
  /** PostgreSQL has answered with an error. */
  refusal: Refusal | null;
}

/** Gives a function that takes one look at the server. That function rejects when the server does not answer. */
export function observer(server: Server): () => Promise<Look> {
  const observe = strictObserver(server);
  let latest: Observation | null = null;
  return async () => {
    try {
      latest = await observe();
      return { observation: latest, refusal: null };
    } catch (error) {
      if (!latest?.open || !(error instanceof pg.DatabaseError) || SERVER_FAILS.test(error.code ?? "")) throw error;
      return { observation: latest, refusal: await describeRefusal(server, error) };
    }
  };
}

async function describeRefusal(server: Server, { code, message }: pg.DatabaseError): Promise<Refusal> {
  const { node_id, members } = server.config;
  const cause = `PostgreSQL on ${node_id} fails queries and logins: ${message}.`;
  if (code !== OUT_OF_MEMORY) return { text: `${cause} See its log.` };
  const [holder] = await server
    .session()
    .then((session) => session.rows(lockHolder, MOST_LOCKS))
    .catch(() => []);
  const command = members.length > 1 && server.part.voters ? "switchover" : "restart";
  const cure = `Have the app release its locks or close that session, or run "howdah ${command}", which ends all sessions.`;
  const who = holder ? `The session with pid ${holder.pid} holds ${holder.locks}` : "A session may hold too many";
  return { text: `${cause} ${who} locks. ${cure}`, holderPid: holder?.pid };
}

function strictObserver(server: Server): () => Promise<Observation> {
  let opened = false;
  let receiver = { pid: 0, sinceMs: 0 };
  return async () => {
    opened ||= (await server.postmaster.phase()) === "ready";
    if (!opened) {
      const children = [...server.postmaster.children()];
      const found = children.find(({ title }) => / walreceiver(?! idle)/.test(title));
      if (found && found.pid !== receiver.pid) receiver = { pid: found.pid, sinceMs: performance.now() };
      const hasLasted = performance.now() - receiver.sinceMs >= UNTITLED_RECEIVER_PROVEN_MS;
      return notOpen(children, found !== undefined && (hasLasted || found.title.includes(" streaming ")));
    }
    const session = await server.session();
    const { measuring } = server;
    const row = await session.row(observed, OBSERVE);
    if (row.receiver && row.receiver.pid !== receiver.pid) receiver = { ...row.receiver, sinceMs: performance.now() };
    const isProven = row.receiver?.fed === true || performance.now() - receiver.sinceMs >= RECEIVER_PROVEN_MS;
    return {
      open: true,
      lsn: row.lsn,
      streaming: row.receiver !== null && isProven,
      replayPaused: row.paused && !measuring,
      markerTerm: row.term,
      voters: row.voters,
      standbys: row.standbys ?? [],
      slots: row.slots.map(slotHolder),
    };
  };
}

/** Before PostgreSQL takes queries, only the titles of its processes show what it is doing. */
function notOpen(children: PostgresProcess[], streaming: boolean): Observation {
  const titles = children.map(({ title }) => title).join("\n");
  const [, high, low] = /startup .*[0-9A-F]{8}([0-9A-F]{8})([0-9A-F]{8})/.exec(titles) ?? [];
  const lsn = high && low ? Number.parseInt(high, 16) * 2 ** 32 + Number.parseInt(low, 16) * USUAL_SEGMENT_BYTES : null;
  return { open: false, lsn, streaming, replayPaused: false, markerTerm: null, voters: [], standbys: [], slots: [] };
}
