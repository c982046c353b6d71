// pg_upgrade loads the schema as the superuser, and loading it evaluates expressions: PostgreSQL folds the constant
// parts of an index, a generated column or a partition key, and checks each literal of a domain. So on the copy that is
// upgraded, the apps' functions get an empty body and their domains lose their checks. Both are put back afterwards.
import pg from "pg";
import * as z from "zod";
import { grantObjectAccess } from "../apps/access.ts";
import { inAppDatabase } from "../apps/connect.ts";
import { isAppRole } from "../apps/each-object.ts";
import type { Postgres, Session } from "../postgres/session.ts";

/** No expression can call a trigger function. An operator can call a window function. */
const IS_APP_FUNCTION = `
  prokind <> 'a' AND prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
  AND prolang NOT IN (SELECT oid FROM pg_language WHERE NOT lanpltrusted)`;
const IS_DOMAIN_CHECK = "contype = 'c' AND contypid <> 0";

/** PL/pgSQL is never inlined, so an expression keeps its shape. */
const EMPTY_BODY = `
  prolang = (SELECT oid FROM pg_language WHERE lanname = 'plpgsql'), prosqlbody = NULL,
  prosrc = CASE WHEN proretset OR prorettype = 'void'::regtype OR proargmodes && '{o,b}'
    THEN 'BEGIN RETURN; END' ELSE 'BEGIN RETURN NULL; END' END`;

const FUNCTIONS = `
  SELECT pg_get_functiondef(oid) AS name FROM pg_proc
  WHERE ${IS_APP_FUNCTION} AND ${isAppRole("proowner")} AND NOT pg_is_other_temp_schema(pronamespace)`;

const CHECKS = `
  SELECT contypid::regtype::text AS domain, conname::text AS name, pg_get_expr(conbin, 0) AS expression,
    convalidated AS "isValid", obj_description(pg_constraint.oid, 'pg_constraint') AS comment
  FROM pg_constraint JOIN pg_type ON pg_type.oid = contypid
  WHERE ${IS_DOMAIN_CHECK} AND ${isAppRole("typowner")} AND NOT pg_is_other_temp_schema(connamespace)`;

const domainCheck = z.object({
  domain: z.string(),
  name: z.string(),
  expression: z.string(),
  isValid: z.boolean(),
  comment: z.string().nullable(),
});

export interface AppCode {
  /** Statements that make each anew. */
  functions: string[];
  checks: z.infer<typeof domainCheck>[];
}

/** Only for a copy, which is of no use until `restoreAppCode`. */
export function removeAppCode(copy: Postgres, database: string): Promise<AppCode> {
  return inAppDatabase(copy, database, "catalog", (session) =>
    session.transaction(async () => {
      const code = { functions: await session.names(FUNCTIONS), checks: await session.rows(domainCheck, CHECKS) };
      for (const { domain, name } of code.checks) {
        await session.run(`ALTER DOMAIN ${domain} DROP CONSTRAINT ${pg.escapeIdentifier(name)}`);
      }
      await session.run(`UPDATE pg_proc SET ${EMPTY_BODY} WHERE ${IS_APP_FUNCTION} AND ${isAppRole("proowner")}`);
      return code;
    }),
  );
}

export async function restoreAppCode(copy: Postgres, database: string, { functions, checks }: AppCode): Promise<void> {
  // Before the checks, which a literal in a function's definition would run.
  await inAppDatabase(copy, database, "catalog", (session) =>
    session.transaction(async () => {
      await session.run("SET LOCAL check_function_bodies = off");
      for (const definition of functions) await session.run(definition);
    }),
  );
  if (checks.length === 0) return;
  await inAppDatabase(copy, database, "catalog", (session) => grantObjectAccess(session, database));
  // A literal in one check can run another.
  await inAppDatabase(copy, database, "app-code", async (session) => {
    for (const { domain, name, expression, comment } of checks) {
      const constraint = `CONSTRAINT ${pg.escapeIdentifier(name)}`;
      await session.run(`ALTER DOMAIN ${domain} ADD ${constraint} CHECK (${expression}) NOT VALID`);
      if (comment !== null)
        await session.run(`COMMENT ON ${constraint} ON DOMAIN ${domain} IS ${pg.escapeLiteral(comment)}`);
    }
  });
  // The rows are those that were validated, and reading them all again would keep apps waiting.
  const markValid = "UPDATE pg_constraint SET convalidated = true WHERE contypid = $1::regtype AND conname = $2";
  await inAppDatabase(copy, database, "catalog", async (session) => {
    for (const { domain, name } of checks.filter(({ isValid }) => isValid))
      await session.run(markValid, [domain, name]);
  });
}

/**
 * For an empty database that a dump is loaded into: empties each function and domain check as it is made. The checks
 * keep their names, which the dump's comments refer to.
 */
export async function removeAppCodeOnArrival(session: Session, schema: string): Promise<void> {
  await session.run(`CREATE SCHEMA ${schema}`);
  await session.run(`CREATE DOMAIN ${schema}.anything AS int CHECK (true)`);
  await session.run(`
    CREATE FUNCTION ${schema}.remove_code() RETURNS event_trigger LANGUAGE plpgsql SET search_path = pg_catalog AS $body$
    DECLARE made record;
    BEGIN
      FOR made IN SELECT classid, objid FROM pg_event_trigger_ddl_commands() WHERE NOT in_extension LOOP
        IF made.classid = 'pg_proc'::regclass THEN
          UPDATE pg_proc SET ${EMPTY_BODY} WHERE oid = made.objid AND ${IS_APP_FUNCTION};
        ELSIF made.classid = 'pg_type'::regclass THEN
          UPDATE pg_constraint SET conbin = (SELECT conbin FROM pg_constraint WHERE contypid = '${schema}.anything'::regtype)
          WHERE contypid = made.objid AND ${IS_DOMAIN_CHECK};
        END IF;
      END LOOP;
    END $body$`);
  await session.run(`
    CREATE EVENT TRIGGER ${schema} ON ddl_command_end WHEN TAG IN ('CREATE FUNCTION', 'CREATE DOMAIN', 'ALTER DOMAIN')
    EXECUTE FUNCTION ${schema}.remove_code()`);
}
