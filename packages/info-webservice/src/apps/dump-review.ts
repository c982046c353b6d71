// What pg_dump alone does not settle for an export that is to load anywhere. With its own privileges it would also dump
// Howdah's grants and every binding's name, so the apps' privileges are worked out here.
import type { ExportFormat } from "@howdah/contracts";
import pg from "pg";
import * as z from "zod";
import { GRANTEES } from "../parachute/fence.ts";
import { BINDING_PREFIX, IS_APP_DATABASE, OWNER_ROLE, PUBLIC_ROLE, READER_ROLE } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";
import { isAppRole } from "./each-object.ts";

/** So that the warnings fit in a header. */
const MAX_NAMED = 5;

const inDump = (catalog: string, oid: string, namespace: string): string => `
  ${namespace}::regnamespace::text !~ '^(pg_|information_schema$)'
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = '${catalog}'::regclass AND objid = ${oid} AND deptype = 'e')`;

/** The schema public is compared with what a new database has, and not with what a new schema has. */
const OBJECTS = `
  SELECT CASE relkind WHEN 'S' THEN 'SEQUENCE ' ELSE 'TABLE ' END || oid::regclass, NULL::name, relowner, relacl, '{}'::text[]
    FROM pg_class WHERE relacl IS NOT NULL AND ${inDump("pg_class", "oid", "relnamespace")}
  UNION ALL SELECT 'TABLE ' || oid::regclass, attname, relowner, attacl, '{}' FROM pg_attribute JOIN pg_class ON oid = attrelid
    WHERE attacl IS NOT NULL AND NOT attisdropped AND ${inDump("pg_class", "oid", "relnamespace")}
  UNION ALL SELECT 'SCHEMA ' || oid::regnamespace, NULL, nspowner, nspacl, CASE nspname WHEN 'public' THEN '{USAGE}' ELSE '{}' END::text[]
    FROM pg_namespace WHERE nspacl IS NOT NULL AND ${inDump("pg_namespace", "oid", "oid")}
  UNION ALL SELECT 'ROUTINE ' || oid::regprocedure, NULL, proowner, proacl, '{EXECUTE}'
    FROM pg_proc WHERE proacl IS NOT NULL AND ${inDump("pg_proc", "oid", "pronamespace")}
  UNION ALL SELECT 'TYPE ' || oid::regtype, NULL, typowner, typacl, '{USAGE}'
    FROM pg_type WHERE typacl IS NOT NULL AND ${inDump("pg_type", "oid", "typnamespace")}
  UNION ALL SELECT 'LARGE OBJECT ' || oid, NULL, lomowner, lomacl, '{}' FROM pg_largeobject_metadata WHERE lomacl IS NOT NULL`;

const IS_PORTABLE = `name !~ '^(howdah_|${BINDING_PREFIX}|pg_)' AND name NOT IN ('${OWNER_ROLE}', '${READER_ROLE}')`;
/** While the parachute's fence is up, a stand-in holds a role's right to insert. */
const GRANTED = `
  LATERAL aclexplode(acl) AS granted JOIN ${GRANTEES} AS roles ON roles.oid = grantee OR stand_in = pg_get_userbyid(grantee)`;
const GRANT_OPTION = "CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END";

/** Whoever loads the dump owns everything, so the owner role's default privileges become its own. */
const PRIVILEGES = `
  WITH objects (object, col, owner, acl, usual) AS (${OBJECTS}),
  defaults (scope, kind, acl, usual) AS (
    SELECT ' IN SCHEMA ' || nullif(defaclnamespace, 0)::regnamespace,
      CASE defaclobjtype WHEN 'r' THEN 'TABLES' WHEN 'S' THEN 'SEQUENCES' WHEN 'f' THEN 'FUNCTIONS' WHEN 'T' THEN 'TYPES'
        WHEN 'n' THEN 'SCHEMAS' ELSE 'LARGE OBJECTS' END,
      defaclacl, CASE WHEN defaclnamespace = 0 THEN CASE defaclobjtype WHEN 'f' THEN 'EXECUTE' WHEN 'T' THEN 'USAGE' END END
    FROM pg_default_acl WHERE defaclrole = '${OWNER_ROLE}'::regrole)
  SELECT format('REVOKE %s ON %s FROM PUBLIC;', privilege, object) AS statement, 'PUBLIC' AS role
  FROM objects, unnest(usual) AS privilege
  WHERE ${isAppRole("owner")} AND NOT EXISTS (
    SELECT FROM aclexplode(acl) WHERE grantee IN (0, to_regrole('${PUBLIC_ROLE}')) AND privilege_type = privilege)
  UNION ALL
  SELECT concat('GRANT ', privilege_type, ' (' || quote_ident(col) || ')', ' ON ', object, ' TO ', name, ${GRANT_OPTION}, ';'), name
  FROM objects, ${GRANTED}
  WHERE ${IS_PORTABLE} AND (roles.oid <> 0 OR ${isAppRole("owner")} AND privilege_type <> ALL (usual))
  UNION ALL
  SELECT concat('ALTER DEFAULT PRIVILEGES REVOKE ', usual, ' ON ', kind, ' FROM PUBLIC;'), 'PUBLIC' FROM defaults
  WHERE usual IS NOT NULL AND NOT EXISTS (SELECT FROM aclexplode(acl) WHERE grantee = 0)
  UNION ALL
  SELECT concat('ALTER DEFAULT PRIVILEGES', scope, ' GRANT ', privilege_type, ' ON ', kind, ' TO ', name, ${GRANT_OPTION}, ';'), name
  FROM defaults, ${GRANTED} WHERE ${IS_PORTABLE} AND (roles.oid <> 0 OR usual IS NULL)`;
const privilege = z.object({ statement: z.string(), role: z.string() });

const ROLES_IN_POLICIES =
  "SELECT DISTINCT oid::regrole::text AS name FROM pg_roles WHERE oid IN (SELECT unnest(polroles) FROM pg_policy) ORDER BY 1";
const OTHER_OWNERS = `
  SELECT name FROM (
    SELECT DISTINCT refobjid::regrole::text AS name FROM pg_shdepend
    WHERE deptype = 'o' AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database()) AND classid <> 'pg_default_acl'::regclass
  ) AS owners WHERE ${IS_PORTABLE} ORDER BY 1`;
const UNTRUSTED_EXTENSIONS = `
  SELECT extname AS name FROM pg_extension JOIN pg_available_extension_versions ON name = extname AND installed
  WHERE superuser AND NOT trusted ORDER BY 1`;
const OTHER_DATABASES = `SELECT quote_ident(datname) AS name FROM pg_database WHERE ${IS_APP_DATABASE} AND datname <> current_database() ORDER BY 1`;
/** pg_dump would set each comment again, which only the extension's owner may. A new installation has it anyway. */
const COMMENTED_EXTENSIONS = `
  SELECT format('COMMENT ON EXTENSION %I IS NULL', extname) AS name FROM pg_extension
  WHERE oid >= 16384 AND obj_description(oid, 'pg_extension') IS NOT NULL`;

export interface DumpReview {
  /** SQL that goes before and after a plain dump. */
  prologue: string;
  epilogue: string;
  warnings: string[];
  omitsPublications: boolean;
}

/** `session` is the superuser's, in that database. */
export async function reviewDump(session: Session, format: ExportFormat): Promise<DumpReview> {
  for (const statement of await session.names(COMMENTED_EXTENSIONS)) await session.run(statement);
  const privileges = await session.rows(privilege, PRIVILEGES);
  const isPlain = format === "plain";
  const grantees = isPlain ? privileges.map(({ role }) => role).filter((role) => role !== "PUBLIC") : [];
  const roles = [...new Set([...(await session.names(ROLES_IN_POLICIES)), ...grantees])];
  const warn = (names: string[], sentence: (listed: string) => string): string[] =>
    names.length > 0 ? [sentence(list(names))] : [];
  const ofAllTables = await session.names("SELECT pubname AS name FROM pg_publication WHERE puballtables ORDER BY 1");
  const omitsPublications = ofAllTables.length > 0;
  const warnings = [
    ...warn(ofAllTables, (listed) => `It has no publications, since only a superuser could load ${listed}.`),
    ...(isPlain ? [] : [`Load it with "pg_restore --no-owner", unless the target has the role ${OWNER_ROLE}.`]),
    ...warn(
      roles.filter((role) => !isPlain || role !== OWNER_ROLE),
      (listed) =>
        isPlain
          ? `It needs the roles ${listed}, and makes them if whoever loads it may. In Howdah, list them in the parameter roles first.`
          : `Its policies name the roles ${listed}, which the target must have.`,
    ),
    ...(!isPlain && privileges.length > 0 ? ["It has no grants or revokes. The plain format has them."] : []),
    ...warn(await session.names(OTHER_OWNERS), (listed) => `What ${listed} own will belong to whoever loads it.`),
    ...warn(
      await session.names(UNTRUSTED_EXTENSIONS),
      (listed) => `Only a superuser can install ${listed}. In Howdah, name them in install_plugins first.`,
    ),
    ...warn(
      await session.names(OTHER_DATABASES),
      (listed) => `It leaves out the databases ${listed}. Export each by its name.`,
    ),
  ];
  if (!isPlain) return { prologue: "", epilogue: "", warnings, omitsPublications };
  const lines = (all: string[]): string => all.map((line) => `${line}\n`).join("");
  const encoding = roles.length > 0 ? ["SET client_encoding = 'UTF8';"] : [];
  return {
    prologue: lines([...warnings.map((text) => `-- ${text}`), ...encoding, ...roles.map(createIfAllowed)]),
    epilogue: lines(privileges.map(({ statement }) => statement)),
    warnings,
    omitsPublications,
  };
}

function createIfAllowed(role: string): string {
  const body = `BEGIN CREATE ROLE ${role}; EXCEPTION WHEN duplicate_object OR insufficient_privilege THEN NULL; END`;
  return `DO ${pg.escapeLiteral(body)};`;
}

/** A name may hold anything, and these go into comments and onto terminals. */
function list(names: string[]): string {
  const shown = names.slice(0, MAX_NAMED).map((name) => name.replace(/[^\x20-\x7e]/g, "?"));
  return names.length > MAX_NAMED ? `${shown.join(", ")} and ${names.length - MAX_NAMED} more` : shown.join(", ");
}
