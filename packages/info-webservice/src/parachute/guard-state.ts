// That the parachute is open is kept in the data, so that it reaches every later primary: it is the comment on a role,
// which no app can change. The role exists only then, unless an app's policy names it.
import { diskStatus } from "@howdah/contracts";
import * as z from "zod";
import { MAY_BE_ENDED } from "../apps/sessions.ts";
import { OWN_DATABASES, OWN_ROLES, PARACHUTE_ROLE, READER_ROLE } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";
import type { Cause } from "./judge.ts";

/**
 * Roles that an app with CREATEROLE has given the names of the parachute's own, which have no login and no members. The app
 * would inherit each right that the fence moves to one, and the fence would pass over what one is granted.
 */
const IMPOSTORS = `pg_roles WHERE starts_with(rolname, '${PARACHUTE_ROLE}') AND (rolcanlogin OR oid IN (SELECT roleid FROM pg_auth_members))`;
const ROLE_OID = `(SELECT oid FROM pg_roles WHERE rolname = '${PARACHUTE_ROLE}' AND oid NOT IN (SELECT oid FROM ${IMPOSTORS}))`;
const STORED_CAUSE = `shobj_description(${ROLE_OID}, 'pg_authid') AS cause`;
const stored = z.object({ cause: diskStatus.shape.parachute.catch(null) });

/** What apps have stored for their database or their roles, which outranks the config file. OFFSET keeps the cast last. */
const STORED_DEFAULTS = `
  SELECT setrole, setdatabase, split_part(entry, '=', 2)::boolean AS read_only FROM pg_db_role_setting, unnest(setconfig) AS entry
  WHERE starts_with(entry, 'default_transaction_read_only=')
    AND setrole NOT IN (SELECT member FROM pg_auth_members WHERE roleid = to_regrole('${READER_ROLE}')) OFFSET 0`;

const READING = `
  SELECT ${STORED_CAUSE}, ${ROLE_OID} IS NOT NULL AS "hasRole",
    (SELECT coalesce(sum(pg_database_size(oid)), 0)::float8 FROM pg_database WHERE datname <> ALL ('{${OWN_DATABASES}}')) AS "sizeBytes",
    EXISTS (SELECT FROM pg_shdepend WHERE refobjid = ${ROLE_OID} AND classid = 'pg_class'::regclass) AS fenced,
    coalesce((SELECT NOT bool_or(read_only) FROM (${STORED_DEFAULTS}) AS defaults), false) AS overruled,
    EXISTS (SELECT FROM pg_stat_progress_cluster) OR EXISTS (
      SELECT FROM pg_stat_progress_create_index WHERE command ^@ 'REINDEX' AND NOT phase ^@ 'waiting') AS compacting`;

const reading = stored.extend({
  hasRole: z.boolean(),
  sizeBytes: z.number(),
  fenced: z.boolean(),
  /** By a stored "off" that does nothing else, since no stored "on" is there for it to overrule. */
  overruled: z.boolean(),
  /** While a table or an index is being compacted, it takes room twice. */
  compacting: z.boolean(),
});
export type Reading = z.infer<typeof reading>;

const RESETS = `
  SELECT CASE WHEN setrole = 0 AND setdatabase <> 0 THEN format('ALTER DATABASE %I', datname)
    ELSE concat('ALTER ROLE ', coalesce(quote_ident(rolname), 'ALL'), ' IN DATABASE ' || quote_ident(datname))
    END || ' RESET default_transaction_read_only' AS name
  FROM (${STORED_DEFAULTS}) AS defaults
    LEFT JOIN pg_database ON pg_database.oid = setdatabase LEFT JOIN pg_roles ON pg_roles.oid = setrole
  WHERE NOT read_only`;

/** A binding's WAL sender runs SQL too. */
const OF_APPS = `backend_type IN ('client backend', 'walsender') AND usename NOT IN (${OWN_ROLES})`;

/** Spares the sessions that are freeing space. */
const END_APPS = String.raw`
  SELECT pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE ${OF_APPS} AND ${MAY_BE_ENDED}
    AND query !~* '^\s*(delete|drop|truncate|vacuum|cluster|reindex)\M'`;

/** How long a statement of the parachute waits for an app's transaction before it ends that session. */
const PATIENCE_MS = 1000;
const END_BLOCKERS = `
  SELECT pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE pid = ANY (pg_blocking_pids($1)) AND ${OF_APPS} AND ${MAY_BE_ENDED}`;

export async function readCause(session: Session): Promise<Cause | null> {
  return (await session.row(stored, `SELECT ${STORED_CAUSE}`)).cause;
}

export function takeReading(session: Session): Promise<Reading> {
  return session.row(reading, READING);
}

export async function storeCause(session: Session, cause: Cause): Promise<void> {
  await session.run(`DO $$ BEGIN
    IF ${ROLE_OID} IS NULL THEN CREATE ROLE ${PARACHUTE_ROLE}; END IF;
    COMMENT ON ROLE ${PARACHUTE_ROLE} IS '${cause}';
  END $$`);
}

export async function forgetCause(session: Session): Promise<void> {
  await session.run(`COMMENT ON ROLE ${PARACHUTE_ROLE} IS NULL`);
}

/** Read-only is a default for new transactions. Those under way could still write, unless they are one plain query. */
export async function endOpenTransactions(session: Session): Promise<void> {
  await session.run(`${END_APPS} AND (backend_xid IS NOT NULL OR xact_start < query_start OR state ^@ 'idle in')`);
}

export async function endWriters(session: Session): Promise<void> {
  await session.run(`${END_APPS} AND backend_xid IS NOT NULL`);
}

export async function hasImpostors(session: Session): Promise<boolean> {
  return (await session.run(`SELECT FROM ${IMPOSTORS}`)).length > 0;
}

/** Under another name they are roles like any other, and keep all that they have. */
export function renameImpostors(session: Session, watcher: Session): Promise<void> {
  const rename = `DO $$ DECLARE one record; BEGIN FOR one IN SELECT rolname FROM ${IMPOSTORS} LOOP
    EXECUTE format('ALTER ROLE %I RENAME TO %I', one.rolname, 'renamed_' || left(gen_random_uuid()::text, 8)); END LOOP; END $$`;
  return despiteLocks(session, watcher, async () => void (await session.run(rename)));
}

/** Removes each stored "off". A session keeps the one that it began with, whatever is reloaded, so sessions end too. */
export async function resetStoredDefaults(session: Session, watcher: Session): Promise<void> {
  await despiteLocks(session, watcher, async () => {
    for (const reset of await session.names(RESETS)) await session.run(reset);
  });
  await session.run(END_APPS);
}

/** Runs `work` on `session`, while `watcher` ends the apps' sessions for whose locks it waits. */
export async function despiteLocks(session: Session, watcher: Session, work: () => Promise<void>): Promise<void> {
  const { pid } = await session.row(z.object({ pid: z.int() }), "SELECT pg_backend_pid() AS pid");
  // A prepared transaction has no session to end.
  await session.run(`SET lock_timeout = ${3 * PATIENCE_MS}`);
  const timer = setInterval(() => watcher.run(END_BLOCKERS, [pid]).catch(() => {}), PATIENCE_MS);
  await work().finally(() => clearInterval(timer));
}
