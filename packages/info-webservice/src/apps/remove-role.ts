// Dropping the role of a binding that is gone. The other bindings keep all that they had: its objects pass to the role that
// it acted as, and the privileges that it has passed on are granted anew by the objects' owners.
import { SerialQueue } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import { BINDING_PREFIX, OWNER_ROLE } from "../postgres/roles.ts";
import { inOwnDatabase, type Postgres, type Session } from "../postgres/session.ts";
import { describeRefusal } from "./commit.ts";
import { inAppDatabase } from "./connect.ts";

const LOCK_TIMEOUT = "2s";

/**
 * The role that a login acts as, which Howdah has granted to it. That is its heir: with the owner role, the SECURITY DEFINER
 * functions of a login that had few rights would come to have all.
 */
const GROUP_OF_LOGIN = `
  SELECT roleid::regrole::text AS name FROM pg_auth_members JOIN pg_roles ON pg_roles.oid = roleid
  WHERE member = $1::regrole AND NOT admin_option
  ORDER BY rolname = '${OWNER_ROLE}' DESC, grantor = current_user::text::regrole DESC, rolname LIMIT 1`;

const PLACES_OF_OBJECTS = `
  SELECT DISTINCT coalesce(datname, 'the instance') AS name FROM pg_shdepend LEFT JOIN pg_database ON pg_database.oid = dbid
  WHERE refobjid = to_regrole($1) AND deptype = 'o' AND classid <> 'pg_default_acl'::regclass`;

const DATABASES_OF_ROLE = `
  SELECT datname AS name FROM pg_database WHERE oid IN (SELECT dbid FROM pg_shdepend WHERE refobjid = $1::regrole) ORDER BY oid`;

/** The roles that a login with CREATEROLE has made pass to the owner role, which then grants what that login had. */
const ROLES_MADE = `
  SELECT format('GRANT %s TO ${OWNER_ROLE} WITH ADMIN OPTION', roleid::regrole) AS name, 1 AS step
  FROM pg_auth_members JOIN pg_roles ON pg_roles.oid = member WHERE member = $1::regrole AND admin_option AND rolcreaterole
  UNION ALL
  SELECT format('GRANT %s TO %s WITH ADMIN %s, INHERIT %s, SET %s GRANTED BY ${OWNER_ROLE}', roleid::regrole, member::regrole,
    admin_option::text, to_jsonb(membership) ->> 'inherit_option', to_jsonb(membership) ->> 'set_option'), 2
  FROM pg_auth_members AS membership JOIN pg_roles ON pg_roles.oid = grantor
  WHERE grantor = $1::regrole AND rolcreaterole AND member NOT IN (grantor, '${OWNER_ROLE}'::regrole)
  ORDER BY step`;

/** DROP OWNED would drop these. */
const POLICIES_OF_ROLE = `
  SELECT format('%I on %s', polname, polrelid::regclass) AS name FROM pg_policy
  WHERE polroles <@ ARRAY[$1::regrole::oid] ORDER BY 1 LIMIT 5`;

/** DROP OWNED revokes only what an owner has granted. These are the role's other privileges, given and taken. */
const DELEGATED_GRANTS = `
  SELECT format('%s %s ON %s', privilege_type, coalesce('(' || quote_ident(col) || ')', ''), object) AS privilege,
    grantor::regrole::text, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS grantee,
    is_grantable AS grantable, grantor = $1::regrole AS given
  FROM (
    SELECT 'TABLE ' || oid::regclass, NULL::name, relowner, relacl FROM pg_class
    UNION ALL SELECT 'TABLE ' || oid::regclass, attname, relowner, attacl
      FROM pg_attribute JOIN pg_class ON oid = attrelid WHERE attacl IS NOT NULL AND NOT attisdropped
    UNION ALL SELECT 'SCHEMA ' || oid::regnamespace, NULL, nspowner, nspacl FROM pg_namespace
    UNION ALL SELECT 'ROUTINE ' || oid::regprocedure, NULL, proowner, proacl FROM pg_proc WHERE proacl IS NOT NULL
    UNION ALL SELECT 'TYPE ' || oid::regtype, NULL, typowner, typacl FROM pg_type WHERE typacl IS NOT NULL
    UNION ALL SELECT 'LARGE OBJECT ' || oid, NULL, lomowner, lomacl FROM pg_largeobject_metadata WHERE lomacl IS NOT NULL
    UNION ALL SELECT 'DATABASE ' || quote_ident(datname), NULL, datdba, datacl FROM pg_database
  ) AS objects (object, col, owner, acl), aclexplode(acl)
  WHERE grantor <> owner AND $1::regrole IN (grantor, grantee)`;

const delegatedGrant = z.object({
  /** Such as `SELECT (id) ON TABLE public.orders`. */
  privilege: z.string(),
  grantor: z.string(),
  grantee: z.string(),
  grantable: z.boolean(),
  /** By the role that is to go, and not to it. */
  given: z.boolean(),
});

const queue = new SerialQueue();

/**
 * For a role without a login. Gives a sentence when PostgreSQL or a policy keeps it, and then leaves that database as it
 * was. The commits do not wait for standbys, since a later primary that still has the role removes it again.
 */
export function removeRole(postgres: Postgres, name: string): Promise<string | null> {
  const stays = `The role ${name} stays, without a login,`;
  const role = pg.escapeIdentifier(name);
  const remove = async (own: Session): Promise<string | null> => {
    if ((await own.run("SELECT FROM pg_roles WHERE rolname = $1 AND NOT rolcanlogin", [name])).length === 0)
      return null;
    const [group] = name.startsWith(BINDING_PREFIX) ? await own.names(GROUP_OF_LOGIN, [role]) : [];
    if (name.startsWith(BINDING_PREFIX) && !group && (await placesOfObjects(own, name)).length > 0)
      return `${stays} while it owns objects and is a member of no role that could take them.`;
    const release = (session: Session): Promise<string[]> =>
      session.transaction(() => releaseUnlessInPolicies(session, role, group));
    try {
      // Apps' queries wait behind a lock that this waits for.
      await own.run(`SET lock_timeout = '${LOCK_TIMEOUT}'`);
      for (const statement of await own.names(ROLES_MADE, [role])) await own.run(statement);
      for (const database of await own.names(DATABASES_OF_ROLE, [role])) {
        const options = { settings: { lock_timeout: LOCK_TIMEOUT } };
        const policies = await inAppDatabase(postgres, database, "catalog", release, options);
        if (policies.length > 0) return `${stays} while a policy names it alone: ${policies.join(", ")}.`;
      }
      await own.transaction(async () => {
        await releaseUnlessInPolicies(own, role, group);
        await own.run(`DROP ROLE ${role}`);
      });
      return null;
    } catch (error) {
      if (!(error instanceof pg.DatabaseError) || own.closed) throw error;
      return `${stays} until it can be dropped: ${describeRefusal(error)}.`;
    }
  };
  return queue.run("remove", () => inOwnDatabase(postgres, remove));
}

/** The databases in which the role owns something, and "the instance" if it owns a database. */
export function placesOfObjects(session: Session, name: string): Promise<string[]> {
  return session.names(PLACES_OF_OBJECTS, [pg.escapeIdentifier(name)]);
}

/** `role` and `group` are quoted. Gives the policies that are in the way. */
async function releaseUnlessInPolicies(session: Session, role: string, group: string | undefined): Promise<string[]> {
  await session.run(`REASSIGN OWNED BY ${role} TO ${group ?? OWNER_ROLE}`);
  const policies = await session.names(POLICIES_OF_ROLE, [role]);
  if (policies.length > 0) return policies;

  // As the group's member it would keep every grant option, and a revoke would not cascade.
  if (group) await session.run(`REVOKE ${group} FROM ${role}`);
  const grants = await session.rows(delegatedGrant, DELEGATED_GRANTS, [role]);
  for (const { privilege, grantee, grantable } of grants.filter(({ given }) => given)) {
    // The superuser's grants are recorded as the owner's.
    await session.run(`GRANT ${privilege} TO ${grantee}${grantable ? " WITH GRANT OPTION" : ""}`);
    // DROP OWNED revokes this, and with it what the role has passed on.
    await session.run(`GRANT ${privilege} TO ${role} WITH GRANT OPTION`);
  }
  for (const { privilege, grantor } of grants.filter(({ given }) => !given)) {
    // Only its grantor can revoke a privilege, and only while that holds the grant option in its own name.
    await session.run(`GRANT ${privilege} TO ${grantor} WITH GRANT OPTION`);
    await session.run(`SET LOCAL ROLE ${grantor}`);
    await session.run(`REVOKE ${privilege} FROM ${role} CASCADE`);
    await session.run("SET LOCAL ROLE NONE");
  }
  await session.run(`DROP OWNED BY ${role}`);
  // A later attempt finds the heir by this.
  if (group) await session.run(`GRANT ${group} TO ${role}`);
  return [];
}
