// Sessions are ended, never cancelled: cancelling a commit that waits for standbys would report it as a success.
import { readIfPresent, waitFor } from "@howdah/host";
import * as z from "zod";
import { REPLICATION_ROLE, SUPERUSER } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";

/** A binding's WAL sender runs SQL too. */
const OF_CLIENTS =
  "FROM pg_stat_activity WHERE backend_type IN ('client backend', 'walsender') AND usesysid IS NOT NULL";

/**
 * An autocommit write in the extended protocol. Once it has run, its CommandComplete lies in the backend's buffer, and the
 * notice of a termination would send it. In the simple protocol, statement and transaction start together.
 */
const IS_EXTENDED_WRITE = String.raw`
  state = 'active' AND backend_xid IS NOT NULL AND client_port > 0 AND xact_start <> query_start
  AND query !~* '^\s*(commit|end)\M'`;
const IS_YOUNG = "clock_timestamp() - query_start < '100ms'";

/** On a blocked primary: such a write that commits, or is about to. */
const HOLDS_COMPLETION = `${IS_EXTENDED_WRITE} AND (wait_event ~* '^(SyncRep|WAL)' OR ${IS_YOUNG})`;

/** SQL for a row of pg_stat_activity on a serving primary: false for such a write whose standbys keep it waiting. */
export const MAY_BE_ENDED = `(${IS_EXTENDED_WRITE} AND wait_event = 'SyncRep' AND NOT ${IS_YOUNG}) IS NOT TRUE`;

/**
 * For such a row: waits while its commit is too young to tell whether the standbys keep it waiting. Run it, and take a new
 * snapshot of the activity, before ending a session at someone's request.
 */
export const AWAIT_YOUNG_COMMIT = `CASE WHEN ${IS_EXTENDED_WRITE} AND ${IS_YOUNG} THEN pg_sleep(0.1) END`;

const END_WAIT_MS = 5000;

const END_APPS = {
  name: "end_apps",
  text: `
    SELECT pid, client_port AS "clientPort",
      CASE WHEN ${HOLDS_COMPLETION} THEN NULL ELSE pg_terminate_backend(pid) END AS "isEnded"
    ${OF_CLIENTS} AND coalesce(usename, '') NOT IN ('${SUPERUSER}', '${REPLICATION_ROLE}')`,
};
/** `isEnded` is null for one that is spared. */
const appSession = z.object({ pid: z.int(), clientPort: z.int().nullable(), isEnded: z.boolean().nullable() });

/**
 * Spares each session whose client could take its end for a successful commit, and gives their number. Call it again
 * until there is none: a commit either gets its majority, or its client gives up.
 */
export async function endAppSessions(session: Session): Promise<number> {
  const waiting = (await session.rows(appSession, END_APPS)).filter(({ isEnded }) => isEnded === null);
  if (waiting.length === 0) return 0;
  const connected = await connectedPorts();
  const abandoned = waiting.filter(({ clientPort }) => connected?.has(clientPort ?? 0) === false).map(({ pid }) => pid);
  if (abandoned.length > 0) await session.run("SELECT pg_terminate_backend(unnest($1::int[]))", [abandoned]);
  return waiting.length - abandoned.length;
}

/** The far ports of this machine's established TCP connections. Null where the system does not tell. */
async function connectedPorts(): Promise<Set<number> | null> {
  const [v4, v6] = await Promise.all(["tcp", "tcp6"].map((table) => readIfPresent(`/proc/self/net/${table}`)));
  if (!v4) return null;
  const established = `${v4}${v6 ?? ""}`.matchAll(/^ *\d+: \S+ \w+:(\w{4}) 01 /gm);
  return new Set([...established].map(([, port = ""]) => Number.parseInt(port, 16)));
}

/** On a standby whose volume is nearly full: WAL that a query keeps from being replayed cannot be removed. Gives how many. */
export function endQueriesThatHoldUpReplay(session: Session): Promise<number> {
  const isHeldUp = `EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'startup'
    AND (wait_event ^@ 'RecoveryConflict' OR wait_event_type IN ('Lock', 'BufferPin')))`;
  return session.count(
    `SELECT pg_terminate_backend(pid) ${OF_CLIENTS} AND usename <> '${SUPERUSER}' AND xact_start IS NOT NULL AND ${isHeldUp}`,
  );
}

/** PostgreSQL lets a session outlive its role. */
export async function endOrphanedSessions(session: Session): Promise<void> {
  await session.run({
    name: "end_orphans",
    text: `SELECT pg_terminate_backend(pid) ${OF_CLIENTS} AND usename IS NULL`,
  });
}

/** Returns once they are gone. On a standby the role may already be dropped, so those without one go too. */
export async function endSessionsOf(session: Session, role: string): Promise<void> {
  const end = `
    SELECT CASE WHEN ${MAY_BE_ENDED} THEN pg_terminate_backend(pid, ${END_WAIT_MS}) END AS "isEnded"
    ${OF_CLIENTS} AND coalesce(usename, $1) = $1`;
  const sparesNone = async (): Promise<boolean> =>
    (await session.rows(appSession.pick({ isEnded: true }), end, [role])).every(({ isEnded }) => isEnded !== null);
  const onTimeout = (): Error => new Error(`a commit of ${role} still waits for the standbys`);
  await waitFor(sparesNone, { timeoutMs: END_WAIT_MS, intervalMs: 20, onTimeout });
}
