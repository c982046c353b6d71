// Keeps read-only logins from writing through an app's SECURITY DEFINER function, which PUBLIC may execute by default.
// PostgreSQL cannot deny one role what PUBLIC has, so that right passes to a role whose members are all the others.
import pg from "pg";
import { BINDING_PREFIX, PUBLIC_ROLE, READER_ROLE } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";
import { isAppRole } from "./each-object.ts";

/** A binding is a member through the role that it acts as. A NOINHERIT role would have had PUBLIC's rights too. */
export const PROVIDE_PUBLIC_ROLE = `DO $$ DECLARE one name; BEGIN
  IF to_regrole('${READER_ROLE}') IS NULL THEN RETURN; END IF;
  IF to_regrole('${PUBLIC_ROLE}') IS NULL THEN CREATE ROLE ${PUBLIC_ROLE}; END IF;
  FOR one IN SELECT rolname FROM pg_roles
    WHERE NOT rolsuper AND rolname !~ '^(pg_|howdah_|${BINDING_PREFIX}|${READER_ROLE}$)' AND NOT pg_has_role('${PUBLIC_ROLE}', oid, 'member')
      AND oid NOT IN (SELECT member FROM pg_auth_members WHERE roleid = to_regrole('${PUBLIC_ROLE}'))
  LOOP
    EXECUTE format('GRANT ${PUBLIC_ROLE} TO %I %s', one,
      CASE WHEN current_setting('server_version_num')::int >= 160000 THEN 'WITH INHERIT TRUE' END);
  END LOOP; END $$`;

/** PostgreSQL lets no STABLE or IMMUTABLE function write, and row-level security often needs those. No query can call a trigger's. */
const MAY_WRITE = `(prosecdef AND provolatile = 'v' AND prorettype <> 'trigger'::regtype AND ${isAppRole("proowner")})`;

/** PL/pgSQL that gives PUBLIC's right to its stand-in on the functions for which `isClosed` holds, and back on the others. */
const moveRights = (isClosed: string): string => `
  DECLARE one record;
  BEGIN
    FOR one IN SELECT oid::regprocedure AS routine, grantee = 0 AS closes
      FROM pg_proc, aclexplode(coalesce(proacl, acldefault('f', proowner)))
      WHERE oid >= 16384 AND grantor = proowner
        AND grantee = CASE WHEN ${isClosed} THEN 0 ELSE to_regrole('${PUBLIC_ROLE}')::oid END
    LOOP
      EXECUTE format(CASE WHEN one.closes
        THEN 'GRANT EXECUTE ON ROUTINE %1$s TO ${PUBLIC_ROLE}; REVOKE EXECUTE ON ROUTINE %1$s FROM PUBLIC'
        ELSE 'GRANT EXECUTE ON ROUTINE %1$s TO PUBLIC; REVOKE EXECUTE ON ROUTINE %1$s FROM ${PUBLIC_ROLE} CASCADE' END, one.routine);
    END LOOP;
  END;`;

const TAGS = [
  ...["CREATE FUNCTION", "CREATE PROCEDURE", "ALTER FUNCTION", "ALTER PROCEDURE", "ALTER ROUTINE"],
  ...["CREATE SCHEMA", "GRANT", "REVOKE"],
];

/**
 * An app's "REVOKE ... FROM PUBLIC" must still shut every role out. So PUBLIC has its rights back while a REVOKE runs, which no
 * other transaction sees. Two of those would fail on each other's rows, hence the lock. As part of plpgsql, the triggers are in no dump.
 */
const TRIGGERS = [
  String.raw`CREATE FUNCTION pg_catalog.howdah_guard_definers() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
   SET search_path = pg_catalog, pg_temp SET session_replication_role = replica SET standard_conforming_strings = on AS $body$
   DECLARE is_over boolean := tg_event = 'ddl_command_end';
   BEGIN
     -- A reader changes no function or right, and must not hold the lock.
     IF session_user = current_user OR starts_with(session_user, '${BINDING_PREFIX}') AND pg_has_role(session_user, '${READER_ROLE}', 'member')
     THEN RETURN; END IF;
     IF NOT is_over THEN
       IF current_query() ~* '^\s*revoke\M[^;]*;?\s*$' AND current_query() !~* 'function|procedure|routine' THEN RETURN; END IF;
       PERFORM pg_advisory_xact_lock('pg_proc'::regclass::int, hashtext('${PUBLIC_ROLE}'));
     END IF;
     ${moveRights(`is_over AND ${MAY_WRITE}`)}
   END $body$`,
  "CREATE EVENT TRIGGER howdah_open_definers ON ddl_command_start WHEN TAG IN ('REVOKE') EXECUTE FUNCTION pg_catalog.howdah_guard_definers()",
  `CREATE EVENT TRIGGER howdah_close_definers ON ddl_command_end WHEN TAG IN (${TAGS.map(pg.escapeLiteral)})
   EXECUTE FUNCTION pg_catalog.howdah_guard_definers()`,
  "ALTER EXTENSION plpgsql ADD EVENT TRIGGER howdah_open_definers",
  "ALTER EXTENSION plpgsql ADD EVENT TRIGGER howdah_close_definers",
];

/** Writes only what is missing. `session` is the superuser's, in a database that has read-only logins. */
export async function guardDefiners(session: Session): Promise<void> {
  if ((await session.run("SELECT FROM pg_event_trigger WHERE evtname = 'howdah_close_definers'")).length === 0) {
    await session.transaction(async () => {
      for (const statement of TRIGGERS) await session.run(statement);
    });
  }
  await session.run(`DO $body$ ${moveRights(MAY_WRITE)} $body$`);
}
