// Makes each of the apps' databases ready for the bindings that exist. The catalog says what is needed, so an instance that
// uses no read-only binding and no named role keeps PostgreSQL's own privileges.

import { SerialQueue } from "@howdah/host";
import { provideSlotGuards } from "../logical/guards.ts";
import { BINDING_PREFIX, IS_APP_DATABASE, OWNER_ROLE, READER_ROLE, WRITERS_ROLE } from "../postgres/roles.ts";
import { inOwnDatabase, type Postgres, type Session } from "../postgres/session.ts";
import { APP_ROLES, missingReadGrants } from "./access.ts";
import { provideCatalogAdditions } from "./catalog-additions.ts";
import { forEachAppDatabase, inAppDatabase } from "./connect.ts";
import { guardDefiners, PROVIDE_PUBLIC_ROLE } from "./definers.ts";
import { isAppRole } from "./each-object.ts";

/** New databases are copies of it, so they are ready from their first moment. */
export const TEMPLATE = "template1";

const MAKE_LARGE_OBJECTS = "lo_creat, lo_create, lo_from_bytea";
const HAS_WRITERS = `to_regrole('${WRITERS_ROLE}') IS NOT NULL`;

/** The ways in which PUBLIC can store data. Before PostgreSQL 15 it may create in the schema public, which the superuser owns. */
const PUBLIC_WRITES = `
  SELECT format('GRANT EXECUTE ON FUNCTION %1$s TO ${WRITERS_ROLE}; REVOKE EXECUTE ON FUNCTION %1$s FROM PUBLIC', oid::regprocedure) AS name
  FROM pg_proc WHERE oid = ANY ('{${MAKE_LARGE_OBJECTS}}'::regproc[]::oid[])
    AND has_function_privilege('public', oid, 'EXECUTE') AND ${HAS_WRITERS}
  UNION ALL
  SELECT 'ALTER SCHEMA public OWNER TO pg_database_owner; REVOKE CREATE ON SCHEMA public FROM PUBLIC' FROM pg_namespace
  WHERE nspname = 'public' AND NOT ${isAppRole("nspowner")} AND has_schema_privilege('public', oid, 'CREATE') AND ${HAS_WRITERS}`;

/**
 * PUBLIC may enter a new database, and make temporary tables there. That would let in a login that is meant for another
 * database, and apps into an operator's.
 */
const OPEN_DATABASES = `DO $$ DECLARE one record; BEGIN
  FOR one IN SELECT datname, pg_get_userbyid(datdba) IN (${APP_ROLES}) AS is_of_apps FROM pg_database
    WHERE ${IS_APP_DATABASE} AND has_database_privilege('public', oid, 'CONNECT')
      AND (has_database_privilege('public', oid, 'TEMP') AND ${HAS_WRITERS} OR pg_get_userbyid(datdba) NOT IN (${APP_ROLES}))
  LOOP
    IF one.is_of_apps THEN EXECUTE format('GRANT ALL ON DATABASE %I TO ${OWNER_ROLE}', one.datname); END IF;
    EXECUTE format('REVOKE ALL ON DATABASE %I FROM PUBLIC', one.datname);
  END LOOP; END $$`;

/** A read-only binding has the right to connect to its own database alone. */
const HAS_READERS = `
  SELECT FROM pg_database, aclexplode(datacl) JOIN pg_auth_members ON member = grantee
  WHERE datname = current_database() AND roleid = to_regrole('${READER_ROLE}')`;

/** Default privileges go by the role that creates. One that an app has made gets none, or the app could not drop it. */
const MISSING_DEFAULTS = `
  SELECT format('ALTER DEFAULT PRIVILEGES FOR ROLE %I GRANT %s TO ${READER_ROLE}', name, privilege) AS name
  FROM (${APP_ROLES} AND pg_has_role(oid, '${WRITERS_ROLE}', 'member') AND (starts_with(rolname, '${BINDING_PREFIX}')
      OR oid IN (SELECT member FROM pg_auth_members WHERE roleid = '${WRITERS_ROLE}'::regrole))) AS creators,
    (VALUES ('r', 'SELECT ON TABLES'), ('S', 'SELECT ON SEQUENCES'), ('n', 'USAGE ON SCHEMAS')) AS kinds (kind, privilege)
  WHERE NOT EXISTS (
    SELECT FROM pg_default_acl, aclexplode(defaclacl)
    WHERE pg_get_userbyid(defaclrole) = name AND defaclnamespace = 0 AND defaclobjtype::text = kind AND grantee = '${READER_ROLE}'::regrole)`;

const MISSING_READS = missingReadGrants(
  READER_ROLE,
  `relkind IN ('r', 'p', 'm', 'S', 'v', 'f') AND ${isAppRole("relowner")}`,
);

const queue = new SerialQueue();

/** `readable` names the databases whose present tables the readers get too. Later tables they get by default. */
export async function prepareDatabases(postgres: Postgres, readable: string[] = []): Promise<void> {
  await inOwnDatabase(postgres, restrictPublic);
  await prepareDatabase(postgres, TEMPLATE, false);
  await forEachAppDatabase(postgres, (database) => prepareDatabase(postgres, database, readable.includes(database)));
}

/** The part of the preparation that belongs to no one database. */
export function restrictPublic(session: Session): Promise<unknown> {
  return queue.run("", () => session.count(`SET lock_timeout = '2s'; ${OPEN_DATABASES}; ${PROVIDE_PUBLIC_ROLE}`));
}

/** Leaves the apps that may enter the database `postgres` no way to store anything there. */
export async function sealOwnDatabase(session: Session): Promise<void> {
  await session.run(`REVOKE EXECUTE ON FUNCTION ${MAKE_LARGE_OBJECTS} FROM PUBLIC`);
  await session.run("REVOKE ALL ON SCHEMA public FROM PUBLIC");
  // The right to update it is also the right to lock it against the agent.
  await session.run("REVOKE UPDATE ON pg_settings FROM PUBLIC");
}

/** The commits do not wait for standbys. A later primary that lacks them prepares the database again. */
export function prepareDatabase(postgres: Postgres, database: string, grantsReads: boolean): Promise<void> {
  const prepare = async (session: Session): Promise<void> => {
    const runAll = async (query: string): Promise<void> => {
      for (const statement of await session.names(query)) await session.count(statement);
    };
    await runAll(PUBLIC_WRITES);
    if ((await session.run(HAS_READERS)).length > 0) {
      await runAll(MISSING_DEFAULTS);
      await guardDefiners(session);
    }
    if (grantsReads) await runAll(MISSING_READS);
    await provideCatalogAdditions(session);
    await provideSlotGuards(session);
  };
  // Apps' queries wait behind a lock that this waits for.
  return queue.run(database, () =>
    inAppDatabase(postgres, database, "catalog", prepare, { settings: { lock_timeout: "2s" } }),
  );
}
