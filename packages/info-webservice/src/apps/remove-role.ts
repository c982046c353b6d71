// Dropping the role of a binding that is gone. The other bindings keep all that they had: its objects pass to the owner
// role, and the privileges that it has passed on are granted anew by the objects' owners.
import { SerialQueue } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import { OWNER_ROLE } from "../postgres/roles.ts";
import type { Postgres, Session } from "../postgres/session.ts";
import { describeRefusal } from "./commit.ts";
import { inAppDatabase } from "./connect.ts";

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
 * For a role without a login. Gives a sentence when PostgreSQL or a policy keeps it, and then changes nothing. The commit
 * does not wait for standbys, since a later primary that still has the role removes it again.
 */
export function removeRole(postgres: Postgres, database: string, name: string): Promise<string | null> {
  const stays = `The role ${name} stays, without a login,`;
  const remove = async (session: Session): Promise<string | null> => {
    if ((await session.run("SELECT FROM pg_roles WHERE rolname = $1 AND NOT rolcanlogin", [name])).length === 0)
      return null;
    // Apps' queries wait behind a lock that this waits for.
    await session.run("SET lock_timeout = '2s'");
    try {
      const policies = await session.transaction(() => dropUnlessInPolicies(session, name));
      return policies.length === 0 ? null : `${stays} while a policy names it alone: ${policies.join(", ")}.`;
    } catch (error) {
      if (!(error instanceof pg.DatabaseError) || session.closed) throw error;
      return `${stays} until it can be dropped: ${describeRefusal(error)}.`;
    }
  };
  return queue.run("remove", () => inAppDatabase(postgres, database, "catalog", remove));
}

async function dropUnlessInPolicies(session: Session, name: string): Promise<string[]> {
  const role = pg.escapeIdentifier(name);
  await session.run(`REASSIGN OWNED BY ${role} TO ${OWNER_ROLE}`);
  const policies = await session.names(POLICIES_OF_ROLE, [role]);
  if (policies.length > 0) return policies;

  // As the owner's member it would keep every grant option, and a revoke would not cascade.
  await session.run(`REVOKE ${OWNER_ROLE} FROM ${role}`);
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
  await session.run(`DROP ROLE ${role}`);
  return [];
}
