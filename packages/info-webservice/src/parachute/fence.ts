// For sessions that overrule read-only, as some drivers do unasked. Each owner's right to insert passes to the
// parachute's role, and any other role's to a stand-in for it. That makes the tables' own privileges the record of what to
// give back.
import pg from "pg";
import * as z from "zod";
import { forEachAppDatabase, inAppDatabase } from "../apps/connect.ts";
import { isAppRole } from "../apps/each-object.ts";
import { PARACHUTE_ROLE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { despiteLocks, endWriters } from "./guard-state.ts";

/** Few enough for the lock table, and for a transaction that apps' DDL may have to wait for. */
const TABLES_PER_COMMIT = 200;

/** The parachute's own role comes last, since a later primary tidies up only while that exists. */
export const FENCE_ROLES = `SELECT rolname AS name FROM pg_roles WHERE starts_with(rolname, '${PARACHUTE_ROLE}') ORDER BY 1 DESC`;

/** SQL for every role that could be granted something, PUBLIC included: its OID, its quoted name, and its stand-in's name. */
export const GRANTEES = `(
  SELECT oid, name, '${PARACHUTE_ROLE}_' || left(md5(name), 16) AS stand_in
  FROM (SELECT oid, quote_ident(rolname) FROM pg_roles WHERE NOT starts_with(rolname, '${PARACHUTE_ROLE}') UNION ALL SELECT 0, 'PUBLIC') AS roles (oid, name))`;

const TABLES = `pg_class WHERE relkind IN ('r', 'p') AND relpersistence <> 't' AND ${isAppRole("relowner")}`;
/** Who has the right to insert from the owner. One that may grant it on keeps it, since those grants would be lost. */
const INSERTERS = `(
  SELECT tables.oid, relowner, grantee FROM (SELECT * FROM ${TABLES}) AS tables, aclexplode(coalesce(relacl, acldefault('r', relowner)))
  WHERE grantor = relowner AND privilege_type = 'INSERT'
    AND (NOT is_grantable OR grantee IN (relowner, '${PARACHUTE_ROLE}'::regrole))) AS inserters`;

/** Moves the right from `giver` to `taker`, which are quoted. */
const transfer = z.object({ oid: z.int(), giver: z.string(), taker: z.string() });
type Transfer = z.infer<typeof transfer>;

const TO_WITHDRAW = `
  SELECT inserters.oid, name AS giver, CASE WHEN grantee = relowner THEN '${PARACHUTE_ROLE}' ELSE stand_in END AS taker
  FROM ${INSERTERS} JOIN ${GRANTEES} AS roles ON roles.oid = grantee ORDER BY 1`;
const TO_GIVE_BACK = `
  SELECT inserters.oid, holder AS giver, coalesce(name, relowner::regrole::text) AS taker
  FROM ${INSERTERS} CROSS JOIN LATERAL CAST(pg_get_userbyid(grantee) AS text) AS holder LEFT JOIN ${GRANTEES} AS roles ON stand_in = holder
  WHERE holder = '${PARACHUTE_ROLE}' OR name IS NOT NULL ORDER BY 1`;

export async function raiseFence(server: Server, session: Session): Promise<void> {
  await endWriters(session);
  await moveRights(server, session, TO_WITHDRAW);
}

export function lowerFence(server: Server, session: Session): Promise<void> {
  return moveRights(server, session, TO_GIVE_BACK);
}

/**
 * Goes on past a table that fails, and then throws its error. The commits do not wait for standbys: a primary that lacks
 * them comes to the same verdict.
 */
async function moveRights(server: Server, watcher: Session, query: string): Promise<void> {
  const failures: Error[] = [];
  const move = async (session: Session, transfers: Transfer[]): Promise<void> => {
    try {
      await session.run(
        `DO ${pg.escapeLiteral(`DECLARE one record; BEGIN
        FOR one IN SELECT * FROM json_to_recordset(${pg.escapeLiteral(JSON.stringify(transfers))})
          AS transfers (oid oid, giver text, taker text) WHERE oid IN (SELECT oid FROM pg_class)
        LOOP
          IF starts_with(one.taker, '${PARACHUTE_ROLE}') AND to_regrole(one.taker) IS NULL THEN EXECUTE 'CREATE ROLE ' || one.taker; END IF;
          EXECUTE format('GRANT INSERT ON %1$s TO %2$s; REVOKE INSERT ON %1$s FROM %3$s CASCADE',
            one.oid::regclass, one.taker, one.giver);
        END LOOP; END`)}`,
      );
    } catch (error) {
      if (!(error instanceof pg.DatabaseError) || session.closed) throw error;
      if (transfers.length === 1) failures.push(error);
      else for (const one of transfers) await move(session, [one]);
    }
  };
  await forEachAppDatabase(server, (database) =>
    inAppDatabase(server, database, "catalog", (session) =>
      despiteLocks(session, watcher, async () => {
        const transfers = await session.rows(transfer, query);
        while (transfers.length > 0) await move(session, transfers.splice(0, TABLES_PER_COMMIT));
      }),
    ),
  );
  if (failures[0]) throw failures[0];
}
