// What on a source keeps an import from working, or is left out of it, whatever the instance is like.
import type { ImportFinding } from "@howdah/contracts";
import { isOfExtension, isUsers, LACKS_IDENTITY, relations } from "./catalog.ts";
import { OWNED_OBJECTS } from "./rights.ts";

export interface Obstacle extends Pick<ImportFinding, "severity" | "code" | "cure"> {
  /** The start of a sentence, which the names follow. */
  subject: string;
  /** Gives a `name` for each object that it holds for. */
  query: string;
}

function relationsWhere(kinds: string, condition: string): string {
  return `SELECT oid::regclass::text AS name FROM ${relations(kinds)} AND (${condition}) ORDER BY 1`;
}

/** By catalog, the condition on its rows. */
function objectsWhere(conditions: Record<string, string>): string {
  return Object.entries(conditions)
    .map(
      ([catalog, condition]) =>
        `SELECT pg_describe_object(tableoid, oid, 0) AS name FROM ${catalog} WHERE ${isUsers(catalog)} AND (${condition})`,
    )
    .join(" UNION ALL ");
}

const IS_PART_OF_ANOTHER = "(tableoid, oid) IN (SELECT classid, objid FROM pg_depend WHERE deptype = 'i')";
const THIS_DATABASE = "(SELECT oid FROM pg_database WHERE datname = current_database())";

/** A second slot and sender give the snapshot in which rows are compared. */
const SLOTS_NEEDED = 2;

export const OBSTACLES: Obstacle[] = [
  {
    severity: "blocking",
    code: "unreadable",
    subject: "The user cannot read these",
    cure: "Import as their owner, or grant the user USAGE on their schemas and SELECT on them.",
    query: `(${relationsWhere("rpS", "NOT has_table_privilege(oid, 'SELECT') OR NOT has_schema_privilege(relnamespace, 'USAGE')")})
      UNION ALL SELECT 'large object ' || oid FROM pg_largeobject_metadata WHERE NOT pg_has_role(lomowner, 'usage') AND NOT EXISTS (
        SELECT FROM aclexplode(lomacl) WHERE privilege_type = 'SELECT' AND (grantee = 0 OR pg_has_role(grantee, 'usage')))`,
  },
  {
    severity: "blocking",
    code: "row-security",
    subject: "Row-level security hides rows of these tables from the user",
    cure: "Give the user BYPASSRLS, or import as their owner after ALTER TABLE ... NO FORCE ROW LEVEL SECURITY.",
    query: relationsWhere("r", "row_security_active(oid)"),
  },
  {
    severity: "blocking",
    code: "needs-superuser",
    subject: "Only a superuser could make these, and the source's code gets no such rights here",
    cure: "Drop them on the source.",
    query: objectsWhere({
      pg_proc: `(proleakproof OR prolang IN (SELECT oid FROM pg_language WHERE NOT lanpltrusted)) AND NOT ${IS_PART_OF_ANOTHER}`,
      pg_cast: "castmethod = 'b'",
      ...Object.fromEntries(
        [
          ...["pg_am", "pg_foreign_data_wrapper", "pg_foreign_server", "pg_language", "pg_opfamily"],
          ...["pg_transform", "pg_ts_parser", "pg_ts_template"],
        ].map((catalog) => [catalog, "true"]),
      ),
    }),
  },
  {
    severity: "blocking",
    code: "reserved-name",
    subject: "Howdah reserves the names of these schemas",
    cure: "Rename them on the source. If the source is being imported into, finish that first.",
    query: "SELECT nspname AS name FROM pg_namespace WHERE nspname = 'howdah_import'",
  },
  {
    severity: "warning",
    code: "left-out",
    subject: "These are left out",
    cure: "Make sure that the apps work without them. Publications can be made again after the import.",
    query: `${objectsWhere({ pg_event_trigger: "true", pg_publication: "pubname !~ '^import_[0-9a-f_]+$'" })}
      UNION ALL SELECT 'subscription ' || subname FROM pg_subscription WHERE subdbid = ${THIS_DATABASE}
      UNION ALL SELECT 'security label on ' || pg_describe_object(classoid, objoid, objsubid) FROM pg_seclabel
      UNION ALL SELECT 'tablespace ' || spcname FROM pg_tablespace WHERE oid >= 16384 AND oid IN (SELECT reltablespace FROM pg_class)`,
  },
  {
    severity: "warning",
    code: "extension-data",
    subject: "These tables of extensions start as the extension makes them, without any rows that you have added",
    cure: "Have the operator add such rows.",
    query: "SELECT unnest(extconfig)::regclass::text AS name FROM pg_extension",
  },
  {
    severity: "warning",
    code: "system-grants",
    subject: "Grants on these objects of PostgreSQL or of an extension are not carried over",
    cure: "Make sure that the apps work without them.",
    query: `WITH ${OWNED_OBJECTS}
      SELECT DISTINCT pg_describe_object(classid, objid, 0) AS name FROM pg_shdepend
      WHERE dbid = ${THIS_DATABASE} AND deptype = 'a' AND refobjid >= 16384 AND (classid, objid) NOT IN (SELECT classid, objid FROM objects)
        AND (objid < 16384 OR ${isOfExtension("pg_shdepend.classid", "pg_shdepend.objid")}) ORDER BY 1`,
  },
  {
    severity: "warning",
    code: "owner-rights",
    subject: "Their owner has revoked rights from itself on these tables, and has all rights here",
    cure: "Revoke them again after the import.",
    query: relationsWhere(
      "rp",
      `relacl IS NOT NULL AND 5 > (SELECT count(DISTINCT privilege_type) FROM aclexplode(nullif(relacl, '{}'))
        WHERE grantee = relowner AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE'))`,
    ),
  },
  {
    severity: "warning",
    code: "stored-settings",
    subject: "These settings, which are stored for the source's database or its roles, are not carried over",
    cure: 'Store those that the apps need with "ALTER DATABASE ... SET", or "ALTER ROLE CURRENT_USER SET", through a binding.',
    // A value may be a secret.
    query: `SELECT DISTINCT concat(split_part(entry, '=', 1), ' of ' || pg_get_userbyid(nullif(setrole, 0))) AS name
      FROM pg_db_role_setting, unnest(setconfig) AS entry
      WHERE setdatabase = ${THIS_DATABASE} OR setdatabase = 0 AND (
        pg_get_userbyid(setrole) = session_user OR setrole IN (SELECT refobjid FROM pg_shdepend WHERE dbid = ${THIS_DATABASE})) ORDER BY 1`,
  },
];

export const ONLINE_OBSTACLES: Obstacle[] = [
  {
    severity: "blocking",
    code: "replica-identity",
    subject: "These tables have no replica identity, so following them would make the source's own updates fail",
    cure: "Give each a primary key that is not deferrable and has no generated column, or run ALTER TABLE ... REPLICA IDENTITY FULL.",
    query: relationsWhere("r", `relpersistence = 'p' AND ${LACKS_IDENTITY}`),
  },
  {
    severity: "blocking",
    code: "not-owner",
    subject: "Only their owner can publish these tables",
    cure: "Import as their owner, or make the user a member of that role.",
    query: relationsWhere("r", "NOT pg_has_role(relowner, 'usage')"),
  },
  {
    severity: "blocking",
    code: "cannot-publish",
    subject: "The user may not make a publication in the database",
    cure: "Grant it CREATE on that database.",
    query: "SELECT current_database() AS name WHERE NOT has_database_privilege(current_database(), 'CREATE')",
  },
  {
    severity: "blocking",
    code: "unlogged",
    subject: "Changes to these unlogged tables cannot be followed",
    cure: "Run ALTER TABLE ... SET LOGGED, or import without --online.",
    query: relationsWhere("r", "relpersistence = 'u'"),
  },
  {
    severity: "blocking",
    code: "large-objects",
    subject: "Changes to large objects cannot be followed, and the source has some",
    cure: "Move them into bytea columns, or import without --online.",
    query: "SELECT oid::text AS name FROM pg_largeobject_metadata ORDER BY oid LIMIT 1000",
  },
  {
    severity: "blocking",
    code: "wal-level",
    subject: "The source's WAL lacks what is needed to follow it",
    cure: "Set wal_level to logical, or on RDS rds.logical_replication to 1, and restart it.",
    query:
      "SELECT 'wal_level is ' || setting AS name FROM pg_settings WHERE name = 'wal_level' AND setting <> 'logical'",
  },
  {
    severity: "blocking",
    code: "replication-slots",
    subject: `An import needs ${SLOTS_NEEDED} free replication slots and ${SLOTS_NEEDED} free senders, and these settings leave fewer`,
    cure: "Raise them and restart the source, or drop slots that nothing uses.",
    query: `SELECT name FROM pg_settings WHERE CASE name
      WHEN 'max_replication_slots' THEN setting::int - (SELECT count(*) FROM pg_replication_slots)
      WHEN 'max_wal_senders' THEN setting::int - (SELECT count(*) FROM pg_stat_replication) END < ${SLOTS_NEEDED}`,
  },
  {
    severity: "blocking",
    code: "synchronous-standby",
    subject: "The source could take the import for a synchronous standby, and make its commits wait for it",
    cure: "List its standbys by name in that setting.",
    query: String.raw`SELECT name FROM pg_settings WHERE name = 'synchronous_standby_names' AND setting ~* '\*|\mhowdah_import\M'`,
  },
  {
    severity: "blocking",
    code: "standby",
    subject: "The source is a standby, where no publication can be made for the database",
    cure: "Give its primary's address.",
    query: "SELECT current_database() AS name WHERE pg_is_in_recovery()",
  },
];
