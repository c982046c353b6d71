// For sessions that overrule read-only, as some drivers do unasked. Each owner's right to insert passes to the
// parachute's role, which makes the tables' own privileges the record of what to give back.
import pg from "pg";
import * as z from "zod";
import { inAppDatabase } from "../apps/connect.ts";
import { isAppRole } from "../apps/each-object.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { despiteLocks, endWriters, PARACHUTE_ROLE } from "./guard-state.ts";

/** Few enough for the lock table, and for a transaction that apps' DDL may have to wait for. */
const TABLES_PER_COMMIT = 200;

const table = z.object({ oid: z.int() });

interface TableChange {
  where: string;
  /** For `format`, which is given the table and its owner. */
  run: string;
}

export async function raiseFence(server: Server, session: Session): Promise<void> {
  await endWriters(session);
  await changeTables(server, session, {
    where: `${isAppRole("relowner")} AND has_table_privilege(relowner, oid, 'INSERT')`,
    run: `GRANT INSERT ON %1$s TO ${PARACHUTE_ROLE}; REVOKE INSERT ON %1$s FROM %2$s CASCADE`,
  });
}

export function lowerFence(server: Server, session: Session): Promise<void> {
  return changeTables(server, session, {
    where: `EXISTS (SELECT FROM aclexplode(relacl)
      WHERE grantee = '${PARACHUTE_ROLE}'::regrole AND grantor = relowner AND privilege_type = 'INSERT')`,
    run: `GRANT INSERT ON %1$s TO %2$s; REVOKE INSERT ON %1$s FROM ${PARACHUTE_ROLE} CASCADE`,
  });
}

/**
 * Goes on past a table that fails, and then throws its error. The commits do not wait for standbys: a primary that lacks
 * them comes to the same verdict.
 */
async function changeTables(server: Server, watcher: Session, { where, run }: TableChange): Promise<void> {
  const tables = `FROM pg_class WHERE relkind IN ('r', 'p') AND relpersistence <> 't' AND ${where}`;
  const failures: Error[] = [];
  const change = async (session: Session, oids: number[]): Promise<void> => {
    try {
      await session.run(`DO $do$ DECLARE one record; BEGIN
        FOR one IN SELECT oid, relowner ${tables} AND oid = ANY ('{${oids.join()}}')
        LOOP EXECUTE format('${run}', one.oid::regclass, one.relowner::regrole); END LOOP;
      END $do$`);
    } catch (error) {
      if (!(error instanceof pg.DatabaseError) || session.closed) throw error;
      if (oids.length === 1) failures.push(error);
      else for (const oid of oids) await change(session, [oid]);
    }
  };
  await inAppDatabase(server, server.config.properties.postgresql.database, "catalog", (session) =>
    despiteLocks(session, watcher, async () => {
      const oids = (await session.rows(table, `SELECT oid ${tables}`)).map(({ oid }) => oid);
      while (oids.length > 0) await change(session, oids.splice(0, TABLES_PER_COMMIT));
    }),
  );
  if (failures[0]) throw failures[0];
}
