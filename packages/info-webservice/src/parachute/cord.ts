// That the parachute is open is kept in the data, so that it reaches every later primary: a role exists just then,
// and its comment is the cause.
import { diskStatus } from "@howdah/contracts";
import * as z from "zod";
import { inAppDatabase } from "../apps/connect.ts";
import { OWN_ROLES, OWNER_ROLE, SUPERUSER } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import type { Cause } from "./judge.ts";

const ROLE = "howdah_parachute";
const STORED_CAUSE = `shobj_description(to_regrole('${ROLE}')::oid, 'pg_authid') AS cause`;
const stored = z.object({ cause: diskStatus.shape.parachute.catch(null) });

const READING = `
  SELECT ${STORED_CAUSE}, pg_database_size($1::name)::float8 AS "usedBytes",
    EXISTS (SELECT FROM pg_shdepend WHERE refobjid = to_regrole('${ROLE}')::oid) AS fenced,
    EXISTS (SELECT FROM pg_stat_progress_cluster)
      OR EXISTS (SELECT FROM pg_stat_progress_create_index WHERE starts_with(command, 'REINDEX')) AS compacting`;

/** While a table or an index is being compacted, it takes room twice. */
const reading = stored.extend({ usedBytes: z.number(), fenced: z.boolean(), compacting: z.boolean() });
export type Reading = z.infer<typeof reading>;

const END_APPS = String.raw`
  SELECT pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE backend_type = 'client backend' AND usename NOT IN (${OWN_ROLES})
    AND query !~* '^\s*(delete|drop|truncate|vacuum|cluster|reindex)\M'`;

export async function readCause(session: Session): Promise<Cause | null> {
  return (await session.row(stored, `SELECT ${STORED_CAUSE}`)).cause;
}

export function takeReading(session: Session, database: string): Promise<Reading> {
  return session.row(reading, READING, [database]);
}

export async function storeCause(session: Session, cause: Cause): Promise<void> {
  await session.run(`DO $$ BEGIN
    IF to_regrole('${ROLE}') IS NULL THEN CREATE ROLE ${ROLE}; END IF;
    COMMENT ON ROLE ${ROLE} IS '${cause}';
  END $$`);
}

/** Read-only is a default for new transactions. Those under way could still write, unless they are one plain query. */
export async function endOpenTransactions(session: Session): Promise<void> {
  await session.run(`${END_APPS} AND (backend_xid IS NOT NULL OR xact_start < query_start OR state ^@ 'idle in')`);
}

/**
 * For sessions that overrule read-only, as some drivers do unasked. Each owner's right to insert passes to the role,
 * which makes the tables' own privileges the record of what to give back.
 */
export async function raiseFence(server: Server, session: Session): Promise<void> {
  await session.run(`${END_APPS} AND backend_xid IS NOT NULL`);
  await forEachTable(server, {
    where: `pg_has_role(relowner, '${OWNER_ROLE}', 'member') AND relowner <> '${SUPERUSER}'::regrole
      AND has_table_privilege(relowner, oid, 'INSERT')`,
    run: `GRANT INSERT ON %1$s TO ${ROLE}; REVOKE INSERT ON %1$s FROM %2$s CASCADE`,
  });
}

export function forgetCause(server: Server): Promise<void> {
  return forEachTable(server, {
    where: `EXISTS (SELECT FROM aclexplode(relacl) WHERE grantee = '${ROLE}'::regrole AND privilege_type = 'INSERT')`,
    run: "GRANT INSERT ON %1$s TO %2$s",
    afterwards: `DROP OWNED BY ${ROLE}; DROP ROLE ${ROLE};`,
  });
}

interface TableChange {
  where: string;
  /** For `format`, which is given the table and its owner. */
  run: string;
  afterwards?: string;
}

/** All or nothing. The commit does not wait for standbys: a primary that lacks it comes to the same verdict. */
async function forEachTable(server: Server, { where, run, afterwards = "" }: TableChange): Promise<void> {
  const { database } = server.config.properties.postgresql;
  await inAppDatabase(server, database, "catalog", async (session) => {
    await session.run("SET lock_timeout = '2s'");
    await session.run(`DO $do$ DECLARE one record; BEGIN
      FOR one IN SELECT oid, relowner FROM pg_class WHERE relkind IN ('r', 'p') AND relpersistence <> 't' AND ${where}
      LOOP EXECUTE format('${run}', one.oid::regclass, one.relowner::regrole); END LOOP;
      ${afterwards}
    END $do$`);
  });
}
