// The apps' sessions in all databases of one node, as pg_stat_activity has them.
import {
  appSession,
  type DiagnosticAnswer,
  type DiagnosticRequest,
  HEALTH_CHECK_APPLICATION,
  HowdahError,
  MAX_SESSIONS,
} from "@howdah/contracts";
import * as z from "zod";
import { AWAIT_YOUNG_COMMIT, MAY_BE_ENDED } from "../apps/sessions.ts";
import { OWN_ROLES } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";

/** A WAL sender that is not Howdah's belongs to a binding with REPLICATION. A dropped role's session has no name. */
const IS_APPS = `
  backend_type IN ('client backend', 'walsender') AND usesysid IS NOT NULL AND coalesce(usename, '') NOT IN (${OWN_ROLES})`;

/** An app can take its name, but is listed all the same once it runs a query or stays longer than the check would. */
const IS_HEALTH_CHECK = `
  application_name = '${HEALTH_CHECK_APPLICATION}' AND query IN ('', ';', 'SHOW in_hot_standby')
  AND clock_timestamp() - backend_start < '5s'`;

const END_WAIT_MS = 2000;
const MAX_BLOCKERS = 100;

const inUtc = (column: string): string => `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;

/**
 * pg_blocking_pids locks the whole lock table, so it is called only for sessions that wait for a lock. In a queue each
 * waits for all before it, so both the calls and their answers are capped.
 */
const SESSIONS = `
  WITH activity AS MATERIALIZED (
    SELECT *, ${IS_APPS} AND (${IS_HEALTH_CHECK}) IS NOT TRUE AS is_apps,
      CASE WHEN wait_event_type = 'Lock' AND row_number() OVER (PARTITION BY wait_event_type ORDER BY state_change) <= ${MAX_SESSIONS}
        THEN (pg_blocking_pids(pid))[:${MAX_BLOCKERS}] ELSE '{}' END AS blockers
    FROM pg_stat_activity
  ), waits AS (
    SELECT edge.pid,
      array_agg(DISTINCT blocker) FILTER (WHERE is_apps) AS blocked_by,
      array_agg(DISTINCT CASE
        WHEN blocker = 0 THEN 'a prepared transaction'
        WHEN backend_type = 'autovacuum worker' THEN 'autovacuum'
        WHEN backend_type = 'startup' THEN 'replay from the primary'
        WHEN usename IN (${OWN_ROLES}) THEN 'maintenance, such as an export'
        ELSE coalesce(backend_type, 'a session that has just begun or ended')
      END) FILTER (WHERE is_apps IS NOT TRUE) AS blocked_by_other
    FROM (SELECT pid, unnest(blockers) AS blocker FROM activity) AS edge LEFT JOIN activity ON activity.pid = blocker
    GROUP BY edge.pid
  )
  SELECT pid, usename AS login, datname AS database, nullif(application_name, '') AS application,
    coalesce(state, 'starting') AS state, query,
    CASE WHEN state = 'active' THEN wait_event_type || ': ' || wait_event END AS waiting_for,
    coalesce(blocked_by, '{}') AS blocked_by, coalesce(blocked_by_other, '{}') AS blocked_by_other,
    ${inUtc("backend_start")} AS connected_at, ${inUtc("xact_start")} AS transaction_started_at,
    ${inUtc("state_change")} AS state_changed_at
  FROM activity LEFT JOIN waits USING (pid)
  WHERE is_apps AND pid = coalesce($1, pid)
  ORDER BY pid IN (SELECT unnest(blockers) FROM activity) DESC, blockers <> '{}' DESC, xact_start, pid
  LIMIT ${MAX_SESSIONS}`;

const END = `
  SELECT CASE WHEN ${MAY_BE_ENDED} THEN pg_terminate_backend(pid, ${END_WAIT_MS}) END AS "isEnded"
  FROM pg_stat_activity WHERE ${IS_APPS} AND pid = $1 AND ${inUtc("backend_start")} = $2`;

export function listSessions(
  session: Session,
  { pid }: DiagnosticRequest<"sessions">,
): Promise<DiagnosticAnswer<"sessions">> {
  return session.rows(appSession.omit({ node: true, binding: true }), SESSIONS, [pid ?? null]);
}

/** One that has ended by itself meanwhile counts as ended. */
export async function endSession(
  session: Session,
  { pid, connected_at }: DiagnosticRequest<"end_session">,
): Promise<null> {
  await session.run(`SELECT ${AWAIT_YOUNG_COMMIT} FROM pg_stat_activity WHERE pid = $1`, [pid]);
  const [found] = await session.rows(z.object({ isEnded: z.boolean().nullable() }), END, [pid, connected_at]);
  if (found?.isEnded !== null) return null;
  const message = `Session ${pid} has a commit that waits for the standbys. Ending it could report that as a success.`;
  throw new HowdahError("conflict", "CommitWaiting", message, {
    hint: "It goes on when a standby has caught up. Try again then.",
  });
}
