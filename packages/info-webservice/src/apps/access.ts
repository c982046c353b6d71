// The maintenance role's way into a database. The database's owner can take it away, so it is checked before each use.
import { SerialQueue } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import { isGarbled, MAINTENANCE_ROLE, OWNER_ROLE, PARACHUTE_ROLE, WRITERS_ROLE } from "../postgres/roles.ts";
import { type Session, SUPERUSER_SETTINGS } from "../postgres/session.ts";

/**
 * BYPASSRLS gives it nothing that a table's owner cannot have. Code that runs as this role can give it a password, but
 * cannot move the expiry, so nobody logs in as it over the network.
 */
const ATTRIBUTES = "LOGIN BYPASSRLS VALID UNTIL '1970-01-01 00:00:00+00'";

/**
 * The roles that can own what apps make. It leaves out those that hold more than an app may, which only an operator can have
 * made, unless they are the owner role or its members.
 */
export const APP_ROLES = `
  SELECT rolname AS name FROM pg_roles AS role
  WHERE rolname !~ '^pg_' AND rolname NOT IN ('${MAINTENANCE_ROLE}', '${WRITERS_ROLE}') AND NOT starts_with(rolname, '${PARACHUTE_ROLE}')
    AND (NOT rolsuper AND pg_has_role(oid, '${OWNER_ROLE}', 'member') OR NOT EXISTS (
      SELECT FROM pg_roles AS held WHERE pg_has_role(role.oid, held.oid, 'member')
        AND (held.rolsuper OR held.rolreplication OR held.rolname ~ '^pg_' AND held.rolname <> 'pg_database_owner')))`;

const ROLES_NOT_HELD = `${APP_ROLES}
  AND NOT pg_has_role('${MAINTENANCE_ROLE}', oid, 'usage') AND NOT pg_has_role(oid, '${MAINTENANCE_ROLE}', 'member')`;

/** A few spare, for the logins of other work that began at the same time. */
const BINDING_LIMIT = `
  SELECT datconnlimit AS limit FROM pg_database
  WHERE datname = $1 AND datconnlimit BETWEEN 0 AND (SELECT count(*) + 16 FROM pg_stat_activity WHERE datname = $1)`;

const OF_APPS = "nspname !~ '^(pg_|information_schema$)'";

/**
 * SQL for the grants that `role` lacks to read those relations. The predefined pg_read_all_data would also open the
 * passwords' table.
 */
export function missingReadGrants(role: string, relations: string): string {
  return `
    SELECT format('GRANT %s TO ${role}', privilege) AS name FROM (
      SELECT format('USAGE ON SCHEMA %I', nspname) FROM pg_namespace
      WHERE ${OF_APPS} AND NOT has_schema_privilege('${role}', oid, 'USAGE')
      UNION ALL
      SELECT format('SELECT ON %s', pg_class.oid::regclass) FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
      WHERE ${OF_APPS} AND ${relations} AND NOT has_table_privilege('${role}', pg_class.oid, 'SELECT')
      UNION ALL
      SELECT format('SELECT ON LARGE OBJECT %s', oid) FROM pg_largeobject_metadata
      WHERE NOT EXISTS (
        SELECT FROM aclexplode(coalesce(lomacl, acldefault('L', lomowner)))
        WHERE privilege_type = 'SELECT' AND (grantee = 0 OR pg_has_role('${role}', grantee, 'usage')))
    ) AS missing (privilege)`;
}

/** An owner can revoke its own right to read. */
const MISSING_GRANTS = missingReadGrants(MAINTENANCE_ROLE, "relkind IN ('r', 'p', 'm', 'S')");

/** From 17 on, ANALYZE and REINDEX take this privilege, which an owner can revoke from itself too. */
const MISSING_MAINTAIN = `
  SELECT format('GRANT MAINTAIN ON %s TO ${MAINTENANCE_ROLE}', pg_class.oid::regclass) AS name
  FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
  WHERE ${OF_APPS} AND relkind IN ('r', 'p', 'm') AND NOT has_table_privilege('${MAINTENANCE_ROLE}', pg_class.oid, 'MAINTAIN')`;

const queue = new SerialQueue();

/** Writes only what is missing. `session` is the superuser's, in any database. */
export function provideMaintenanceRole(session: Session, database: string): Promise<void> {
  return queue.run(MAINTENANCE_ROLE, async () => {
    await session.run("SET lock_timeout = '10s'");
    if ((await session.run("SELECT FROM pg_roles WHERE rolname = $1", [MAINTENANCE_ROLE])).length === 0) {
      const settings = Object.entries(SUPERUSER_SETTINGS).map(
        ([name, value]) => `ALTER ROLE ${MAINTENANCE_ROLE} SET ${name} = ${pg.escapeLiteral(value)}`,
      );
      await session.run(`DO $$ BEGIN CREATE ROLE ${MAINTENANCE_ROLE} ${ATTRIBUTES}; ${settings.join("; ")}; END $$`);
    }
    for (const role of (await session.names(ROLES_NOT_HELD)).filter((name) => !isGarbled(name))) {
      await session.run(`GRANT ${pg.escapeIdentifier(role)} TO ${MAINTENANCE_ROLE}`);
    }
    const lacksConnect = `SELECT WHERE NOT has_database_privilege('${MAINTENANCE_ROLE}', $1::text, 'CONNECT')`;
    if ((await session.run(lacksConnect, [database])).length === 0) return;
    await session.run(`GRANT CONNECT ON DATABASE ${pg.escapeIdentifier(database)} TO ${MAINTENANCE_ROLE}`);
  });
}

/** Lifts a limit that would keep the maintenance role out. Gives the step that puts it back, or null. */
export async function liftConnectionLimit(
  session: Session,
  database: string,
): Promise<((session: Session) => Promise<unknown>) | null> {
  const set = (on: Session, limit: number): Promise<unknown> =>
    on.run(`ALTER DATABASE ${pg.escapeIdentifier(database)} CONNECTION LIMIT ${limit}`);
  return queue.run(MAINTENANCE_ROLE, async () => {
    const [found] = await session.rows(z.object({ limit: z.int() }), BINDING_LIMIT, [database]);
    if (!found) return null;
    await set(session, -1);
    return (later) => set(later, found.limit);
  });
}

/** Lets the maintenance role read and maintain all that the database holds. `session` is the superuser's, in there. */
export async function grantObjectAccess(session: Session, database: string): Promise<void> {
  await provideMaintenanceRole(session, database);
  await queue.run(MAINTENANCE_ROLE, async () => {
    const hasMaintain = (await session.run("SELECT WHERE to_regrole('pg_maintain') IS NOT NULL")).length > 0;
    for (const missing of hasMaintain ? [MISSING_GRANTS, MISSING_MAINTAIN] : [MISSING_GRANTS]) {
      for (const grant of await session.names(missing)) await session.run(grant);
    }
  });
}
