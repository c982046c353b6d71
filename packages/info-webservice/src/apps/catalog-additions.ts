// What Howdah adds to the schema pg_catalog of the apps' databases. PostgreSQL's dumps leave that schema out, so no export
// has these, and they are made anew after an upgrade. They belong to the superuser and reach no code of an app.
import * as z from "zod";
import { BINDING_PREFIX, OWN_ROLES, OWNER_ROLE } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";
import { AWAIT_YOUNG_COMMIT, MAY_BE_ENDED } from "./sessions.ts";

const OF_APP = `usename NOT IN (${OWN_ROLES}) AND usesysid IN (SELECT oid FROM pg_roles WHERE NOT rolsuper)`;
/** A function that runs as its owner still sees who has logged in. */
const LOGIN_IS_OWNER = `session_user NOT IN (${OWN_ROLES}) AND pg_has_role(session_user, '${OWNER_ROLE}', 'usage')`;
const ACTS_AS_OWNER = `${LOGIN_IS_OWNER} AND pg_has_role('${OWNER_ROLE}', 'usage')`;

/**
 * PostgreSQL shows a session only to members of its login, and a binding acts as the owner role, which cannot be a member
 * of its own members. pg_read_all_stats and pg_signal_backend would reach Howdah's sessions too. So the view and the two
 * functions are wrapped. The bodies are bound when they are made, so no search path matters.
 */
const sessionWrappers = (definition: string): string[] => [
  `CREATE VIEW pg_catalog.howdah_activity AS ${definition}`,
  `CREATE FUNCTION pg_catalog.howdah_app_activity() RETURNS SETOF howdah_activity LANGUAGE sql STABLE SECURITY DEFINER
   BEGIN ATOMIC SELECT * FROM howdah_activity WHERE ${OF_APP} AND ${LOGIN_IS_OWNER}; END`,
  `CREATE OR REPLACE VIEW pg_catalog.pg_stat_activity AS
   SELECT * FROM howdah_app_activity() WHERE ${ACTS_AS_OWNER}
   UNION ALL SELECT * FROM howdah_activity WHERE (${OF_APP} AND ${ACTS_AS_OWNER}) IS NOT TRUE`,
  "ALTER FUNCTION pg_catalog.pg_cancel_backend(int) RENAME TO howdah_cancel_backend",
  "ALTER FUNCTION pg_catalog.pg_terminate_backend(int, bigint) RENAME TO howdah_terminate_backend",
  // Null for a process that is not an app's. A commit that waits for standbys is spared, as its client would hear "success".
  `CREATE FUNCTION pg_catalog.howdah_signal_app(target int, ends boolean, timeout bigint) RETURNS boolean
   LANGUAGE sql STRICT SECURITY DEFINER BEGIN ATOMIC
     SELECT pg_stat_clear_snapshot();
     SELECT ${AWAIT_YOUNG_COMMIT} FROM howdah_activity WHERE pid = target;
     SELECT pg_stat_clear_snapshot();
     SELECT CASE WHEN ends THEN CASE WHEN ${MAY_BE_ENDED} THEN howdah_terminate_backend(pid, timeout) ELSE false END
       WHEN wait_event = 'SyncRep' THEN false ELSE howdah_cancel_backend(pid) END
     FROM howdah_activity WHERE pid = target AND ${OF_APP} AND ${LOGIN_IS_OWNER};
   END`,
  `CREATE FUNCTION pg_catalog.pg_cancel_backend(int) RETURNS boolean LANGUAGE sql STRICT
   RETURN coalesce(CASE WHEN ${ACTS_AS_OWNER} THEN howdah_signal_app($1, false, 0) END, howdah_cancel_backend($1))`,
  `CREATE FUNCTION pg_catalog.pg_terminate_backend(pid int, timeout bigint DEFAULT 0) RETURNS boolean LANGUAGE sql STRICT
   RETURN coalesce(CASE WHEN ${ACTS_AS_OWNER} THEN howdah_signal_app($1, true, $2) END, howdah_terminate_backend($1, $2))`,
];

/** These hide a session from all but its login's members too, so a binding saw neither its own TLS nor its own CREATE INDEX. */
const VIEWS_OF_SESSIONS = [
  "ssl",
  ...["analyze", "cluster", "copy", "create_index", "vacuum"].map((each) => `progress_${each}`),
];
const IS_APPS_PID = `pid IN (SELECT pid FROM pg_stat_get_activity(NULL) JOIN (
  SELECT oid AS usesysid, rolname AS usename FROM pg_roles) AS logins USING (usesysid) WHERE ${OF_APP})`;

const UNWRAPPED_VIEWS = `
  SELECT name, pg_get_viewdef(('pg_stat_' || name)::regclass) AS definition FROM unnest('{${VIEWS_OF_SESSIONS}}'::text[]) AS name
  WHERE to_regclass('pg_catalog.howdah_' || name) IS NULL`;
const view = z.object({ name: z.string(), definition: z.string() });

const viewWrappers = ({ name, definition }: z.infer<typeof view>): string[] => [
  `CREATE VIEW pg_catalog.howdah_${name} AS ${definition}`,
  `CREATE FUNCTION pg_catalog.howdah_app_${name}() RETURNS SETOF howdah_${name} LANGUAGE sql STABLE SECURITY DEFINER
   BEGIN ATOMIC SELECT * FROM howdah_${name} WHERE ${IS_APPS_PID} AND ${LOGIN_IS_OWNER}; END`,
  `CREATE OR REPLACE VIEW pg_catalog.pg_stat_${name} AS
   SELECT * FROM howdah_app_${name}() WHERE ${ACTS_AS_OWNER}
   UNION ALL SELECT * FROM howdah_${name} WHERE (${IS_APPS_PID} AND ${ACTS_AS_OWNER}) IS NOT TRUE`,
];

/** A view or function that is bound to one of the two would be exported with its new name, and then load nowhere. */
const CAN_WRAP = `
  SELECT pg_get_viewdef('pg_stat_activity'::regclass) AS name WHERE to_regclass('howdah_activity') IS NULL AND NOT EXISTS (
    SELECT FROM (SELECT ev_action FROM pg_rewrite WHERE oid >= 16384 UNION ALL SELECT prosqlbody FROM pg_proc WHERE oid >= 16384) AS trees (tree)
    WHERE tree::text ~ format(':funcid (%s|%s) ', 'pg_cancel_backend'::regproc::oid, 'pg_terminate_backend'::regproc::oid))`;

/**
 * CREATEDB, CREATEROLE and REPLICATION are not inherited, so a binding that has one acts as itself. This gives what it makes to the
 * owner role, as with any other binding. An event trigger has no schema, but as part of plpgsql it is in no dump either.
 */
const OWNERSHIP_TRIGGER = [
  `CREATE FUNCTION pg_catalog.howdah_share_objects() RETURNS event_trigger LANGUAGE plpgsql SECURITY DEFINER
   SET search_path = pg_catalog, pg_temp SET session_replication_role = replica AS $body$
   DECLARE one record;
   BEGIN
     FOR one IN SELECT replace(type, 'statistics object', 'statistics') AS type, identity
       FROM pg_shdepend JOIN pg_roles ON pg_roles.oid = refobjid, pg_identify_object(classid, objid, 0)
       WHERE rolname = session_user AND starts_with(rolname, '${BINDING_PREFIX}') AND (rolcreatedb OR rolcreaterole OR rolreplication)
         AND ${LOGIN_IS_OWNER} AND refclassid = 'pg_authid'::regclass AND deptype = 'o'
         AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
         AND classid NOT IN ('pg_default_acl'::regclass, 'pg_extension'::regclass, 'pg_user_mapping'::regclass)
       ORDER BY type = 'sequence'
     LOOP
       BEGIN
         EXECUTE format('ALTER %s %s OWNER TO ${OWNER_ROLE}', one.type, one.identity);
       -- What cannot change hands now does so at the unbind.
       EXCEPTION WHEN syntax_error_or_access_rule_violation OR feature_not_supported THEN NULL;
       END;
     END LOOP;
   END $body$`,
  "CREATE EVENT TRIGGER howdah_share_objects ON ddl_command_end EXECUTE FUNCTION pg_catalog.howdah_share_objects()",
  "ALTER EXTENSION plpgsql ADD EVENT TRIGGER howdah_share_objects",
];

const LACKS_TRIGGER = `
  SELECT FROM pg_roles WHERE starts_with(rolname, '${BINDING_PREFIX}') AND (rolcreatedb OR rolcreaterole OR rolreplication)
    AND NOT EXISTS (SELECT FROM pg_event_trigger WHERE evtname = 'howdah_share_objects')`;

/** Writes only what is missing. `session` is the superuser's, in that database. */
export async function provideCatalogAdditions(session: Session): Promise<void> {
  const [definition] = await session.names(CAN_WRAP);
  const statements = [
    ...(definition ? sessionWrappers(definition) : []),
    ...(await session.rows(view, UNWRAPPED_VIEWS)).flatMap(viewWrappers),
    ...((await session.run(LACKS_TRIGGER)).length > 0 ? OWNERSHIP_TRIGGER : []),
  ];
  if (statements.length === 0) return;
  await session.transaction(async () => {
    await session.run("SET LOCAL allow_system_table_mods = on");
    for (const statement of statements) await session.run(statement);
  });
}
