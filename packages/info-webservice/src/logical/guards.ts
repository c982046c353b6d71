// The gateway reads the replication protocol's commands, but SQL has functions for the same. Once there is a consumer,
// these are closed or wrapped by the same rules. That is done in every database, since the maintenance role can act as any
// binding. Like those of apps/catalog-additions.ts, the wrappers are in no dump, belong to the superuser, and reach no code
// of an app.
import pg from "pg";
import * as z from "zod";
import { SLOT_PREFIX } from "../postgres/replication.ts";
import { BINDING_PREFIX, MAINTENANCE_ROLE, SUPERUSER } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";
import { LIMITS, OTHER_PLUGIN, OWN_SLOT, PLUGINS, TOO_MANY_SLOTS } from "./rules.ts";

export const APPS_SLOTS = `pg_replication_slots WHERE NOT starts_with(slot_name, '${SLOT_PREFIX}')`;

const CLOSED = [
  "pg_create_physical_replication_slot",
  "pg_copy_physical_replication_slot",
  "pg_copy_logical_replication_slot",
  "pg_sync_replication_slots",
];

/** Each with the arguments of its check: the slot, and the plugin if it makes one. */
const WRAPPED = {
  pg_create_logical_replication_slot: "$1, $2",
  pg_drop_replication_slot: "$1, NULL",
  pg_replication_slot_advance: "$1, NULL",
};

const ORIGINALS = `pg_proc WHERE oid < 16384 AND proname = ANY ('{${[...CLOSED, ...Object.keys(WRAPPED)]}}')`;
const AS_SUPERUSER = "STRICT SECURITY DEFINER SET search_path = pg_catalog, pg_temp";

const refuseIf = (condition: string, message: string): string =>
  `IF ${condition} THEN RAISE insufficient_privilege USING message = ${pg.escapeLiteral(message)}; END IF;`;

const FUNCTIONS = [
  // A function that runs as its owner still sees who has logged in.
  `CREATE FUNCTION pg_catalog.howdah_check_consumer(name, name) RETURNS void LANGUAGE plpgsql AS $body$ BEGIN
     IF session_user = '${SUPERUSER}' THEN RETURN; END IF;
     ${refuseIf("NOT (SELECT rolreplication FROM pg_roles WHERE rolname = session_user)", "this needs a binding with REPLICATION")}
     ${refuseIf(`starts_with($1, '${SLOT_PREFIX}')`, OWN_SLOT)}
     ${refuseIf(`$2 <> ALL ('{${PLUGINS}}'::name[])`, OTHER_PLUGIN)}
     ${refuseIf(`$2 IS NOT NULL AND (SELECT count(*) FROM ${APPS_SLOTS}) >= ${LIMITS.slots}`, TOO_MANY_SLOTS)}
   END $body$`,
  // Only a superuser may make or own a publication of all tables.
  `CREATE FUNCTION pg_catalog.howdah_publish_all_tables(publication name) RETURNS void LANGUAGE plpgsql ${AS_SUPERUSER}
   AS $body$ BEGIN PERFORM howdah_check_consumer(NULL, NULL); EXECUTE format('CREATE PUBLICATION %I FOR ALL TABLES', $1); END $body$`,
  `CREATE FUNCTION pg_catalog.howdah_drop_publication(publication name) RETURNS void LANGUAGE plpgsql ${AS_SUPERUSER}
   AS $body$ BEGIN PERFORM howdah_check_consumer(NULL, NULL); EXECUTE format('DROP PUBLICATION %I', $1); END $body$`,
];

/** The arguments differ between the majors, so a wrapper takes them from its original. */
const SIGNATURE = `
  SELECT pg_get_function_arguments(oid) AS declared, pg_get_function_result(oid) AS result,
    (SELECT string_agg('$' || n, ', ') FROM generate_series(1, pronargs) AS n) AS passed
  FROM ${ORIGINALS} AND proname = $1`;
const signature = z.object({ declared: z.string(), result: z.string(), passed: z.string() });

const CONSUMERS = `pg_roles WHERE rolreplication AND starts_with(rolname, '${BINDING_PREFIX}')`;
const HAS_CONSUMERS = `SELECT FROM ${CONSUMERS} AND NOT pg_is_in_recovery()`;
const LACKS_GUARDS = `${HAS_CONSUMERS}
  AND NOT EXISTS (SELECT FROM pg_proc WHERE proname = 'howdah_drop_replication_slot' AND oid < 16384)`;

/** On PostgreSQL 14 a login can grant itself to another role, which pg_hba would then keep out. */
const LOANS = `
  SELECT format('REVOKE %s FROM %s CASCADE', roleid::regrole, member::regrole) AS name FROM pg_auth_members
  WHERE roleid IN (SELECT oid FROM ${CONSUMERS}) AND pg_get_userbyid(member) <> '${MAINTENANCE_ROLE}'`;

export async function hasConsumers(session: Session): Promise<boolean> {
  return (await session.run(HAS_CONSUMERS)).length > 0;
}

export async function revokeLoans(session: Session): Promise<void> {
  for (const revoke of await session.names(LOANS)) await session.run(revoke);
}

/** Writes only what is missing. `session` is the superuser's, in that database. */
export async function provideSlotGuards(session: Session): Promise<void> {
  if ((await session.run(LACKS_GUARDS)).length === 0) return;
  await session.transaction(async () => {
    await session.run("SET LOCAL lock_timeout = '2s'");
    // Another session may be at the same work.
    await session.run("LOCK pg_init_privs IN SHARE ROW EXCLUSIVE MODE");
    if ((await session.run(LACKS_GUARDS)).length === 0) return;
    await session.run("SET LOCAL allow_system_table_mods = on");
    const revocations = `SELECT format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', oid::regprocedure) AS name FROM ${ORIGINALS}`;
    for (const revoke of await session.names(revocations)) await session.run(revoke);
    // A dump has the privileges that differ from these, and could then be loaded neither by an app nor by pg_upgrade.
    await session.run(
      `DELETE FROM pg_init_privs WHERE classoid = 'pg_proc'::regclass AND objoid IN (SELECT oid FROM ${ORIGINALS})`,
    );
    await session.run(`INSERT INTO pg_init_privs SELECT oid, 'pg_proc'::regclass, 0, 'i', proacl FROM ${ORIGINALS}`);
    for (const statement of FUNCTIONS) await session.run(statement);
    for (const [name, checked] of Object.entries(WRAPPED)) {
      const { declared, result, passed } = await session.row(signature, SIGNATURE, [name]);
      const original = name.replace(/^pg_/, "howdah_");
      await session.run(`ALTER FUNCTION pg_catalog.${name} RENAME TO ${original}`);
      await session.run(`
        CREATE FUNCTION pg_catalog.${name}(${declared}) RETURNS ${result} LANGUAGE sql ${AS_SUPERUSER}
        AS $body$ SELECT howdah_check_consumer(${checked}); SELECT * FROM ${original}(${passed}) $body$`);
    }
  });
}
