// The database that is imported into. Until the cutover, a guard refuses the apps' writes and DDL, and lets them read.

import { randomBytes } from "node:crypto";
import { errorCode, HowdahError } from "@howdah/contracts";
import pg from "pg";
import * as z from "zod";
import { commitOnMajority } from "../apps/commit.ts";
import { type AppLoginOptions, appDatabases, inAppDatabase } from "../apps/connect.ts";
import { provideGroup } from "../apps/declared.ts";
import { installExtension, type PlacedExtension, placedExtension } from "../apps/extensions.ts";
import { prepareDatabase } from "../apps/prepare.ts";
import { MAINTENANCE_ROLE, OWN_ROLES, OWNER_ROLE, PUBLIC_ROLE, READER_ROLE } from "../postgres/roles.ts";
import { inOwnDatabase, type Postgres, type Session } from "../postgres/session.ts";
import { isOfExtension, nameSome, readExtensions, relations } from "./catalog.ts";

/** It is the superuser's, so no app can change or drop what is in it. */
const SCHEMA = "howdah_import";
/** One row: how far the source's WAL has been applied. It is written in the transaction that applies it. */
export const POSITION_TABLE = `${SCHEMA}.position`;
const GUARD = "howdah_import_guard";
/** For the two databases that exist only while one is being emptied. */
const SPARE_PREFIX = "howdah_emptying_";
const LOCK_NOT_AVAILABLE = "55P03";

const REFUSE = `
  IF session_user NOT IN (${OWN_ROLES}) THEN
    RAISE read_only_sql_transaction USING MESSAGE = 'this database is being imported, and takes no changes until the import has ended',
      HINT = 'Wait for it, or run "howdah import cutover" or "howdah import cancel".';
  END IF;`;

function guardFunction(name: string, returns: string, body: string): string {
  return `CREATE OR REPLACE FUNCTION ${SCHEMA}.${name}() RETURNS ${returns} LANGUAGE plpgsql
    SET search_path = pg_catalog, pg_temp AS $body$ BEGIN ${body} END $body$`;
}

/** In this mode, triggers, rules and foreign keys stay silent. The source has run them, and sends their effects too. */
function replicaMode(database: string, isOn: boolean): string {
  const change = isOn ? "SET session_replication_role = replica" : "RESET session_replication_role";
  return `ALTER ROLE ${MAINTENANCE_ROLE} IN DATABASE ${pg.escapeIdentifier(database)} ${change}`;
}

export function readContents(session: Session): Promise<string[]> {
  return session.names(`
    SELECT pg_describe_object(classid, objid, 0) AS name FROM pg_depend JOIN pg_namespace ON pg_namespace.oid = refobjid
    WHERE refclassid = 'pg_namespace'::regclass AND objid >= 16384 AND deptype = 'n' AND nspname !~ '^pg_' AND nspname <> '${SCHEMA}'
      AND classid <> 'pg_extension'::regclass AND NOT ${isOfExtension("pg_depend.classid", "pg_depend.objid")}
    UNION ALL (SELECT 'large object ' || oid FROM pg_largeobject_metadata LIMIT 1) ORDER BY 1`);
}

/** The very database that was found empty, and the extensions that it had. */
export const claim = z.object({ oid: z.number(), extensions: z.array(placedExtension) });
type Claim = z.infer<typeof claim>;

const OID_OF = "SELECT oid::int8::float8 AS oid FROM pg_database WHERE datname = $1";

/** Raises the guard, and then makes sure that the database is empty. */
export async function claimDatabase(postgres: Postgres, database: string): Promise<Claim> {
  // This makes the maintenance role, if there is none yet.
  await inAppDatabase(postgres, database, "app-code", async () => {});
  return inAppDatabase(postgres, database, "catalog", async (session) => {
    // The statements that carry over the source's rights may name these.
    for (const role of [READER_ROLE, PUBLIC_ROLE]) await provideGroup(session, role);
    await session.counts([
      `DROP SCHEMA IF EXISTS ${SCHEMA} CASCADE`,
      `CREATE SCHEMA ${SCHEMA}`,
      `CREATE TABLE ${POSITION_TABLE} AS SELECT '0/0'::pg_lsn AS lsn`,
      // An app's publication of all tables would otherwise make its updates fail.
      `ALTER TABLE ${POSITION_TABLE} REPLICA IDENTITY FULL`,
      `GRANT USAGE ON SCHEMA ${SCHEMA} TO ${MAINTENANCE_ROLE}`,
      `GRANT SELECT, UPDATE ON ${POSITION_TABLE} TO ${MAINTENANCE_ROLE}`,
      guardFunction("refuse_write", "trigger", `${REFUSE} RETURN NULL;`),
      guardFunction("refuse_ddl", "event_trigger", REFUSE),
      `CREATE EVENT TRIGGER ${GUARD} ON ddl_command_start EXECUTE FUNCTION ${SCHEMA}.refuse_ddl()`,
      replicaMode(database, true),
    ]);
    await session.run(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
      WHERE datname = current_database() AND backend_xid IS NOT NULL AND usename NOT IN (${OWN_ROLES})`);
    const contents = await readContents(session);
    if (contents.length > 0)
      throw new HowdahError(
        "refused",
        "ImportBlocked",
        `The database ${database} is not empty: ${nameSome(contents)}.`,
      );
    // Before 15 it is the superuser's, and the source's grants on it could not be made.
    await session.run(`DO $$ BEGIN
      IF EXISTS (SELECT FROM pg_namespace JOIN pg_roles ON pg_roles.oid = nspowner WHERE nspname = 'public' AND rolsuper)
      THEN ALTER SCHEMA public OWNER TO pg_database_owner; END IF; END $$`);
    const { oid } = await session.row(claim.pick({ oid: true }), OID_OF, [database]);
    return { oid, extensions: await readExtensions(session) };
  });
}

export function installExtensions(postgres: Postgres, database: string, wanted: PlacedExtension[]): Promise<void> {
  return inAppDatabase(postgres, database, "catalog", async (session) => {
    for (const extension of wanted) {
      if ((await readExtensions(session)).some(({ name }) => name === extension.name)) continue;
      await session.transaction(() => installExtension(session, extension));
    }
  });
}

/** Privileges could not do this: an owner can grant itself any. */
export function guardTables(postgres: Postgres, database: string): Promise<void> {
  return inAppDatabase(postgres, database, "catalog", async (session) => {
    const tables = `SELECT oid::regclass::text AS name FROM ${relations("rp")} AND relnamespace <> '${SCHEMA}'::regnamespace`;
    for (const table of await session.names(tables)) {
      await session.run(`CREATE TRIGGER ${GUARD} BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON ${table}
        EXECUTE FUNCTION ${SCHEMA}.refuse_write()`);
    }
  });
}

/** Lets apps write. It locks no table, so no reader can hold it up. */
export function liftGuard(postgres: Postgres, database: string): Promise<void> {
  return withGuard(postgres, database, (session) =>
    commitOnMajority(session, () =>
      session.counts([
        guardFunction("refuse_write", "trigger", "RETURN NULL;"),
        `DROP EVENT TRIGGER IF EXISTS ${GUARD}`,
        replicaMode(database, false),
      ]),
    ),
  );
}

/** After `liftGuard`. Apps queue behind a lock that this waits for, so it waits briefly, and throws if a table stayed in use. */
export function removeGuard(postgres: Postgres, database: string): Promise<void> {
  const remove = async (session: Session): Promise<void> => {
    const guarded = `SELECT tgrelid::regclass::text AS name FROM pg_trigger WHERE tgname = '${GUARD}' AND tgfoid = '${SCHEMA}.refuse_write'::regproc`;
    const inUse: string[] = [];
    for (const table of await session.names(guarded)) {
      await session.run(`DROP TRIGGER IF EXISTS ${GUARD} ON ${table}`).catch((error: unknown) => {
        if (errorCode(error) !== LOCK_NOT_AVAILABLE) throw error;
        inUse.push(table);
      });
    }
    if (inUse.length > 0)
      throw new HowdahError(
        "unavailable",
        "TableInUse",
        `Waiting for a moment in which no transaction uses ${nameSome(inUse)}.`,
      );
    await session.run(`DROP SCHEMA ${SCHEMA} CASCADE`);
  };
  // Autovacuum gives way after the second.
  return withGuard(postgres, database, remove, { settings: { lock_timeout: "100ms", deadlock_timeout: "20ms" } });
}

/** Passes over a database that is gone, or has no guard. */
async function withGuard(
  postgres: Postgres,
  database: string,
  work: (session: Session) => Promise<void>,
  options?: AppLoginOptions,
): Promise<void> {
  if (!(await inOwnDatabase(postgres, appDatabases)).includes(database)) return;
  const isGuarded = `SELECT FROM pg_namespace WHERE nspname = '${SCHEMA}' AND pg_get_userbyid(nspowner) = current_user`;
  const ifGuarded = async (session: Session): Promise<void> => {
    if ((await session.run(isGuarded)).length > 0) await work(session);
  };
  await inAppDatabase(postgres, database, "catalog", ifGuarded, options);
}

/** Gives the database $2 the logins' rights and the comment of $1. Rights to create are the import's doing, or the owner's. */
const COPY_ACCESS = `
  SELECT format('GRANT CONNECT ON DATABASE %I TO %s', $2::text, grantee::regrole) AS name
  FROM pg_database, aclexplode(datacl) WHERE datname = $1 AND privilege_type = 'CONNECT' AND grantee <> 0
  UNION ALL SELECT format('COMMENT ON DATABASE %I IS %L', $2::text, shobj_description(oid, 'pg_database')) FROM pg_database WHERE datname = $1`;

/**
 * Puts a new database in its place, with the same logins and stored settings. Only that is sure to leave nothing.
 * Another database of the same name stays: an earlier attempt or an app has made it, and apps may have written to it.
 */
export async function emptyDatabase(postgres: Postgres, database: string, { oid, extensions }: Claim): Promise<void> {
  const name = pg.escapeIdentifier(database);
  const [fresh = "", old = ""] = ["new", "old"].map((age) => `${SPARE_PREFIX}${age}_${randomBytes(4).toString("hex")}`);
  await inOwnDatabase(postgres, async (session) => {
    const dropSpares = async (): Promise<void> => {
      const spares = `SELECT datname AS name FROM pg_database WHERE datname ~ '^${SPARE_PREFIX}(new|old)_[0-9a-f]{8}$'`;
      for (const spare of await session.names(spares)) await session.run(`DROP DATABASE ${spare} WITH (FORCE)`);
    };
    await dropSpares();
    const [present] = await session.rows(claim.pick({ oid: true }), OID_OF, [database]);
    if (present && present.oid !== oid) return;
    await session.run(`CREATE DATABASE ${fresh} OWNER ${OWNER_ROLE} ALLOW_CONNECTIONS false`);
    await session.run(`REVOKE ALL ON DATABASE ${fresh} FROM PUBLIC`);
    if (present) {
      await session.run(`ALTER DATABASE ${name} ALLOW_CONNECTIONS false`);
      await session.run("SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = $1", [database]);
    }
    await commitOnMajority(session, async () => {
      for (const statement of await session.names(COPY_ACCESS, [database, fresh])) await session.run(statement);
      await session.run(
        `UPDATE pg_db_role_setting SET setdatabase = (SELECT oid FROM pg_database WHERE datname = $2)
         WHERE setdatabase = (SELECT oid FROM pg_database WHERE datname = $1) AND setrole <> '${MAINTENANCE_ROLE}'::regrole`,
        [database, fresh],
      );
      if (present) await session.run(`ALTER DATABASE ${name} RENAME TO ${old}`);
      await session.counts([
        `ALTER DATABASE ${fresh} RENAME TO ${name}`,
        `ALTER DATABASE ${name} ALLOW_CONNECTIONS true`,
      ]);
    });
    await dropSpares();
  });
  await installExtensions(postgres, database, extensions);
  await prepareDatabase(postgres, database, false);
}
