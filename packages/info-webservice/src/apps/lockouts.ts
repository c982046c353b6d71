// The ways in which an app, as its database's owner, can keep itself from logging in. It cannot undo them by itself.
import * as z from "zod";
import { BINDING_PREFIX, OWNER_ROLE } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";

/** The settings of the role that a login acts as count too: see role-settings.ts. */
const IS_LOGIN = `rolcanlogin AND starts_with(rolname, '${BINDING_PREFIX}')`;

/** PostgreSQL reads a timeout in whatever unit it was stored, when it is given to a setting that does nothing here. */
const LOCKOUTS = `
  WITH db AS (SELECT oid, datname, datconnlimit, datallowconn FROM pg_database WHERE datname = $1),
  stored AS (
    SELECT split_part(entry, '=', 1) AS name, substr(entry, strpos(entry, '=') + 1) AS value, CASE
      WHEN setrole = 0 THEN format('DATABASE %I', datname)
      WHEN setdatabase = 0 THEN format('ROLE %I', rolname)
      ELSE format('ROLE %I IN DATABASE %I', rolname, datname) END AS holder
    FROM db, pg_db_role_setting LEFT JOIN pg_roles ON pg_roles.oid = setrole, unnest(setconfig) AS entry
    WHERE setdatabase = db.oid AND setrole = 0
      OR setdatabase IN (0, db.oid) AND (${IS_LOGIN} OR setrole IN (
        SELECT roleid FROM pg_auth_members JOIN pg_roles ON pg_roles.oid = member WHERE ${IS_LOGIN})))
  SELECT format('the right to connect to %I was revoked', datname) AS cause,
    format('GRANT ALL ON DATABASE %I TO ${OWNER_ROLE}', datname) AS repair
  FROM db WHERE NOT has_database_privilege('${OWNER_ROLE}', oid, 'CONNECT')
  UNION ALL
  SELECT format('the connection limit of %I is 0', datname), format('ALTER DATABASE %I CONNECTION LIMIT -1', datname)
  FROM db WHERE datconnlimit = 0
  UNION ALL
  SELECT format('%I allows no connections', datname), format('ALTER DATABASE %I ALLOW_CONNECTIONS true', datname)
  FROM db WHERE NOT datallowconn
  UNION ALL
  SELECT format('the database %I was dropped or renamed', $1), 'SELECT' WHERE NOT EXISTS (SELECT FROM db)
  UNION ALL
  SELECT format('%s is set to %s for the %s', name, left(value, 60), lower(holder)), format('ALTER %s RESET %I', holder, name)
  FROM stored WHERE CASE
    WHEN name = 'local_preload_libraries' THEN value NOT IN ('', '""')
    WHEN name = 'client_encoding' THEN pg_char_to_encoding(value) = pg_char_to_encoding('MULE_INTERNAL')
    WHEN name IN ('statement_timeout', 'transaction_timeout', 'idle_session_timeout')
      THEN set_config('wal_sender_timeout', value, true) ~ '^[1-9]ms$'
    ELSE false END`;

const lockout = z.object({ cause: z.string(), repair: z.string() });

/** A problem for the status, or null. */
export async function describeLockout(session: Session, database: string): Promise<string | null> {
  const found = await session.rows(lockout, { name: "lockouts", text: LOCKOUTS }, [database]);
  if (found.length === 0) return null;
  const causes = found.slice(0, 5).map(({ cause }) => cause);
  return `An app has locked itself out: ${causes.join("; ")}. A new binding undoes that.`;
}

export async function undoLockouts(session: Session, database: string): Promise<void> {
  for (const { repair } of await session.rows(lockout, LOCKOUTS, [database])) await session.run(repair);
}
