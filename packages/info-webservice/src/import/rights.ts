// Carries owners, grants and policies over to the instance's roles. pg_restore can only keep a role's name or leave the
// rights out, so these statements are made from the source's catalog.
import type { ImportSpec } from "@howdah/contracts";
import pg from "pg";
import * as z from "zod";
import { OWNER_ROLE, PUBLIC_ROLE, READER_ROLE } from "../postgres/roles.ts";
import type { Session } from "../postgres/session.ts";
import { isUsers, relations, USERS_SCHEMAS } from "./catalog.ts";

export type RoleRules = Pick<ImportSpec, "roles" | "role_map">;

const OWNED_CATALOGS = [
  ["pg_collation", "coll", "COLLATION"],
  ["pg_conversion", "con", "CONVERSION"],
  ["pg_operator", "opr", "OPERATOR"],
  ["pg_statistic_ext", "stx", "STATISTICS"],
  ["pg_ts_config", "cfg", "TEXT SEARCH CONFIGURATION"],
  ["pg_ts_dict", "dict", "TEXT SEARCH DICTIONARY"],
].map(
  ([catalog = "", prefix, kind]) =>
    `UNION ALL SELECT tableoid, oid, '${kind}', ${prefix}owner, NULL FROM ${catalog} WHERE ${isUsers(catalog, `${prefix}namespace`)}`,
);

/** All that has an owner. `kind` is its word in ALTER and in GRANT. */
export const OWNED_OBJECTS = `objects (classid, objid, kind, owner, acl) AS (
  SELECT tableoid, oid, CASE relkind WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END, relowner, relacl FROM ${relations("rpvmS")}
  UNION ALL SELECT tableoid, oid, 'ROUTINE', proowner, proacl FROM pg_proc WHERE ${isUsers("pg_proc", "pronamespace")}
  UNION ALL SELECT tableoid, oid, 'TYPE', typowner, typacl FROM pg_type WHERE ${isUsers("pg_type", "typnamespace")}
    AND (typtype IN ('d', 'e', 'r') OR typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c'))
  UNION ALL SELECT tableoid, oid, 'SCHEMA', nspowner, nspacl FROM ${USERS_SCHEMAS}
  UNION ALL SELECT 'pg_largeobject'::regclass, oid, 'LARGE OBJECT', lomowner, lomacl FROM pg_largeobject_metadata
  ${OWNED_CATALOGS.join("\n")})`;

const COLUMN_RIGHTS = `pg_attribute WHERE attacl IS NOT NULL AND NOT attisdropped AND attrelid IN (SELECT oid FROM ${relations("rpvm")})`;
const POLICIES = `pg_policy WHERE polrelid IN (SELECT oid FROM ${relations("rp")})`;
/** Bindings decide who may connect. */
const DATABASE_RIGHTS = `ARRAY(
  SELECT makeaclitem(grantee, grantor, privilege_type, is_grantable) FROM aclexplode(datacl) WHERE privilege_type <> 'CONNECT' AND grantee <> 0)`;

const ROLES = `
  WITH ${OWNED_OBJECTS},
  owners AS (SELECT owner AS oid FROM objects UNION SELECT defaclrole FROM pg_default_acl
    UNION SELECT datdba FROM pg_database WHERE datname = current_database()),
  grantees AS (
    SELECT grantee AS oid FROM (
      SELECT acl FROM objects UNION SELECT attacl FROM ${COLUMN_RIGHTS} UNION SELECT defaclacl FROM pg_default_acl
      UNION SELECT ${DATABASE_RIGHTS} FROM pg_database WHERE datname = current_database()
    ) AS lists, aclexplode(nullif(acl, '{}'))
    UNION SELECT unnest(polroles) FROM ${POLICIES})
  SELECT rolname AS name, oid IN (TABLE owners) AS owns, rolsuper OR rolname = session_user AS "isAdmin"
  FROM pg_roles WHERE oid IN (TABLE owners UNION TABLE grantees) OR rolname = ANY ($1) ORDER BY 1`;
const sourceRole = z.object({ name: z.string(), owns: z.boolean(), isAdmin: z.boolean() });

export interface MappedRole extends z.infer<typeof sourceRole> {
  /** Null when the instance has no role for it. */
  target: string | null;
}

/** Each role that owns something or has rights, and any that the rules name. */
export async function mapRoles(session: Session, { roles, role_map }: RoleRules): Promise<MappedRole[]> {
  const chosen = new Map(Object.entries(role_map));
  const targetOf = ({ name, owns, isAdmin }: z.infer<typeof sourceRole>): string | null => {
    const wanted = chosen.get(name);
    if (wanted !== undefined) return wanted === OWNER_ROLE || roles.includes(wanted) ? wanted : null;
    if (roles.includes(name)) return name;
    if (owns || isAdmin || name === OWNER_ROLE || name.startsWith("howdah_")) return OWNER_ROLE;
    return isBuiltIn(name) ? name : null;
  };
  const found = await session.rows(sourceRole, ROLES, [[...roles, ...chosen.keys()]]);
  return found.map((role) => ({ ...role, target: targetOf(role) }));
}

/** Those that become one of the instance's `roles`. */
export function namedAmong(mapped: MappedRole[]): MappedRole[] {
  return mapped.filter(({ target }) => target && target !== OWNER_ROLE && !isBuiltIn(target));
}

/** It means the same here as on the source, which may be another Howdah. */
export function isBuiltIn(role: string): boolean {
  return role.startsWith("pg_") || role === READER_ROLE;
}

/** SQL for an access list as JSON, in the form of `grant`. */
function grantsIn(acl: string): string {
  return `(SELECT coalesce(json_agg(json_build_object(
    'role', pg_get_userbyid(nullif(grantee, 0)), 'privilege', privilege_type, 'isGrantable', is_grantable)), '[]')
    FROM aclexplode(nullif(${acl}, '{}')))`;
}
/** A null role is PUBLIC. */
const grant = z.object({ role: z.string().nullable(), privilege: z.string(), isGrantable: z.boolean() });
type Grant = z.infer<typeof grant>;

/** A sequence follows its table to a new owner, and a schema must go last, since the others are moved with rights on it. */
const TO_HAND_OVER = `
  WITH ${OWNED_OBJECTS}
  SELECT kind, identity, schema, pg_get_userbyid(owner) AS owner FROM objects, pg_identify_object(classid, objid, 0)
  WHERE pg_get_userbyid(owner) = ANY ($1) ORDER BY kind = 'SCHEMA', kind = 'SEQUENCE'`;
const ownedObject = z.object({
  kind: z.string(),
  identity: z.string(),
  schema: z.string().nullable(),
  owner: z.string(),
});

const ACCESS_LISTS = `
  WITH ${OWNED_OBJECTS}
  SELECT kind || ' ' || identity AS object, '' AS columns, ${grantsIn("acl")} AS grants
  FROM objects, pg_identify_object(classid, objid, 0) WHERE acl IS NOT NULL
  UNION ALL SELECT 'TABLE ' || attrelid::regclass, format(' (%I)', attname), ${grantsIn("attacl")} FROM ${COLUMN_RIGHTS}
  UNION ALL SELECT 'DATABASE', '', ${grantsIn(DATABASE_RIGHTS)} FROM pg_database WHERE datname = current_database()`;
const accessList = z.object({ object: z.string(), columns: z.string(), grants: z.array(grant) });

const DEFAULT_LISTS = `
  SELECT pg_get_userbyid(defaclrole) AS owner, nullif(defaclnamespace, 0)::regnamespace::text AS schema, ${grantsIn("defaclacl")} AS grants,
    CASE defaclobjtype WHEN 'r' THEN 'TABLES' WHEN 'S' THEN 'SEQUENCES' WHEN 'f' THEN 'ROUTINES' WHEN 'T' THEN 'TYPES'
      WHEN 'n' THEN 'SCHEMAS' ELSE 'LARGE OBJECTS' END AS object
  FROM pg_default_acl`;
const defaultList = z.object({
  owner: z.string(),
  schema: z.string().nullable(),
  object: z.string(),
  grants: z.array(grant),
});

const POLICY_DEFINITIONS = `
  SELECT format('POLICY %I ON %s', polname, polrelid::regclass) AS policy, obj_description(oid, 'pg_policy') AS comment,
    format('AS %s FOR %s', CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
      CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END) AS scope,
    ARRAY(SELECT pg_get_userbyid(nullif(role, 0))::text FROM unnest(polroles) AS role) AS roles,
    concat('USING (' || pg_get_expr(polqual, polrelid) || ')', ' WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')') AS rule
  FROM ${POLICIES}`;
const policyDefinition = z.object({
  policy: z.string(),
  comment: z.string().nullable(),
  scope: z.string(),
  roles: z.array(z.string().nullable()),
  rule: z.string(),
});

const MEMBERSHIPS = `
  SELECT member.rolname AS member, held.rolname AS held FROM pg_roles AS member, pg_roles AS held
  WHERE member.rolname = ANY ($1) AND held.rolname = ANY ($1) AND NOT member.rolsuper AND pg_has_role(member.oid, held.oid, 'usage')`;

/** PUBLIC has a right on these unless it was revoked. */
const OPEN_BY_DEFAULT = /^(ROUTINE|TYPE)|^SCHEMA public$/;

export interface Rights {
  /** For a database whose objects all belong to the owner role. */
  inDatabase: string[];
  /** These hold for the whole instance, so emptying the database would not undo them. */
  memberships: string[];
}

export async function readRights(session: Session, rules: RoleRules, database: string): Promise<Rights> {
  const mapped = await mapRoles(session, rules);
  const named = namedAmong(mapped).map(({ name }) => name);
  const targets = new Map(mapped.map(({ name, target }) => [name, target]));
  // A role that has got its first right since the check keeps its name, so the statement fails and names it.
  const here = (role: string | null): string =>
    role === null ? "PUBLIC" : pg.escapeIdentifier(targets.get(role) ?? role);
  const render = (object: string, columns: string, { role, privilege, isGrantable }: Grant): string =>
    `GRANT ${privilege}${columns} ON ${object} TO ${here(role)}${isGrantable ? " WITH GRANT OPTION" : ""}`;
  const statements: string[] = [];

  for (const { policy, comment, scope, roles, rule } of await session.rows(policyDefinition, POLICY_DEFINITIONS)) {
    statements.push(`CREATE ${policy} ${scope} TO ${[...new Set(roles.map(here))].join(", ")} ${rule}`);
    if (comment) statements.push(`COMMENT ON ${policy} IS ${pg.escapeLiteral(comment)}`);
  }
  for (const { kind, identity, schema, owner } of await session.rows(ownedObject, TO_HAND_OVER, [named])) {
    const handOver = `ALTER ${kind} ${identity} OWNER TO ${here(owner)}`;
    const right = `CREATE ON SCHEMA ${schema}`;
    statements.push(
      schema ? `GRANT ${right} TO ${here(owner)}; ${handOver}; REVOKE ${right} FROM ${here(owner)}` : handOver,
    );
  }
  for (const list of await session.rows(accessList, ACCESS_LISTS)) {
    const object = list.object === "DATABASE" ? `DATABASE ${pg.escapeIdentifier(database)}` : list.object;
    if (OPEN_BY_DEFAULT.test(object)) statements.push(`REVOKE ALL ON ${object} FROM PUBLIC, ${PUBLIC_ROLE}`);
    for (const each of list.grants) {
      // As the default before 15, it would let read-only bindings store data.
      const isPublicCreate = object === "SCHEMA public" && each.role === null && each.privilege === "CREATE";
      const grants = isPublicCreate ? named.map((role) => ({ ...each, role })) : [each];
      statements.push(...grants.map((one) => render(object, list.columns, one)));
    }
  }
  for (const { owner, schema, object, grants } of await session.rows(defaultList, DEFAULT_LISTS)) {
    const alter = `ALTER DEFAULT PRIVILEGES FOR ROLE ${here(owner)}${schema ? ` IN SCHEMA ${schema}` : ""}`;
    if (!schema && OPEN_BY_DEFAULT.test(object)) statements.push(`${alter} REVOKE ALL ON ${object} FROM PUBLIC`);
    statements.push(...grants.map((each) => `${alter} ${render(object, "", each)}`));
  }
  // Here PUBLIC cannot have this right, since it includes the read-only logins.
  if ((await session.run("SELECT WHERE has_database_privilege('public', current_database(), 'TEMP')")).length > 0)
    statements.push(...named.map((role) => `GRANT TEMP ON DATABASE ${pg.escapeIdentifier(database)} TO ${here(role)}`));
  const pairs = await session.rows(z.object({ member: z.string(), held: z.string() }), MEMBERSHIPS, [named]);
  const memberships = pairs.flatMap(({ member, held }) =>
    here(member) === here(held) ? [] : `GRANT ${here(held)} TO ${here(member)}`,
  );
  return { inDatabase: statements, memberships };
}
