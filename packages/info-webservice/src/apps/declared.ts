// The roles and databases that an instance's parameters name. They are made when missing, since an app can drop a database
// and a restore can go back to before either. Neither is dropped while it holds anything.
import { type Declaration, errorCode, HowdahError } from "@howdah/contracts";
import pg from "pg";
import * as z from "zod";
import { OWNER_ROLE, WRITERS_ROLE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase, type Postgres, type Session } from "../postgres/session.ts";
import { APP_ROLES } from "./access.ts";
import { commitOnMajority, explainFailedChange } from "./commit.ts";
import { inAppDatabase } from "./connect.ts";
import { placesOfObjects, removeRole } from "./remove-role.ts";

const DUPLICATE_DATABASE = "42P04";
/** The comment that tells the databases of the parameter from the first, and from those that apps have made. */
export const FURTHER_DATABASE = "Made by Howdah";

/** `isOpen` is how PostgreSQL makes a database. */
const DATABASE = `
  SELECT pg_get_userbyid(datdba) IN (${APP_ROLES}) AS "isOfApps", datacl IS NULL AS "isOpen" FROM pg_database WHERE datname = $1`;
const presentDatabase = z.object({ isOfApps: z.boolean(), isOpen: z.boolean() });

/** What an app has made there. An extension's objects can be had again. */
const CONTENTS = `
  SELECT pg_describe_object(classid, objid, 0) AS name FROM (
    SELECT tableoid, oid FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'm', 'v', 'f', 'S') AND relnamespace <> 'pg_catalog'::regnamespace
    UNION ALL SELECT tableoid, oid FROM pg_proc WHERE oid >= 16384 AND pronamespace <> 'pg_catalog'::regnamespace
    UNION ALL SELECT 'pg_largeobject'::regclass, oid FROM pg_largeobject_metadata
  ) AS objects (classid, objid)
  WHERE (classid, objid) NOT IN (SELECT classid, objid FROM pg_depend WHERE deptype IN ('e', 'i')) LIMIT 1`;

/** Checks all before it drops any. The caller prepares the databases afterwards. */
export async function declare(server: Server, { keep, drop }: Declaration): Promise<void> {
  const { database: first } = server.config.properties.postgresql;
  const work = async (session: Session): Promise<void> => {
    const doomed = await session.names("SELECT datname AS name FROM pg_database WHERE datname = ANY ($1)", [
      drop.databases.filter((name) => name !== first),
    ]);
    for (const name of doomed) await assertEmpty(server, name);
    for (const name of drop.roles) await assertOwnsNothing(session, name);
    for (const name of keep.databases) await provideDatabase(session, name);
    for (const name of keep.roles) await provideNamedRole(session, name);
    for (const name of drop.roles) await dropNamedRole(server, session, name);
    for (const name of doomed) await dropEmptyDatabase(server, session, name);
    await commitOnMajority(session, async () => {});
  };
  await inOwnDatabase(server, work).catch(explainFailedChange);
}

/** Outside a transaction. It takes the locale and the extensions of `template1`. */
export async function provideDatabase(session: Session, name: string): Promise<void> {
  const database = pg.escapeIdentifier(name);
  const [found] = await session.rows(presentDatabase, DATABASE, [name]);
  if (found && !found.isOfApps) {
    throw new HowdahError("refused", "DatabaseExists", `There is a database ${name} already, which is an operator's.`, {
      hint: "Choose another name.",
    });
  }
  if (found && !found.isOpen) return;
  try {
    await session.run(`CREATE DATABASE ${database} OWNER ${OWNER_ROLE}`);
    await session.run(`COMMENT ON DATABASE ${database} IS '${FURTHER_DATABASE}'`);
  } catch (error) {
    if (errorCode(error) !== DUPLICATE_DATABASE) throw error;
  }
  // An app may have made it.
  await session.count(
    `GRANT ALL ON DATABASE ${database} TO ${OWNER_ROLE}; REVOKE ALL ON DATABASE ${database} FROM PUBLIC`,
  );
}

/** The owner role is its member, so it can act as that role, give it objects, and grant it to other named roles. */
export async function provideNamedRole(session: Session, name: string): Promise<void> {
  const role = pg.escapeIdentifier(name);
  await provideWriters(session);
  await provideGroup(session, name);
  await session.run(`GRANT ${WRITERS_ROLE} TO ${role}`);
  await session.run(`GRANT ${role} TO ${OWNER_ROLE} WITH ADMIN OPTION`);
}

export async function provideWriters(session: Session): Promise<void> {
  if (!(await roleExists(session, WRITERS_ROLE))) await session.run(`CREATE ROLE ${WRITERS_ROLE} ROLE ${OWNER_ROLE}`);
}

/** Refuses one that an operator has made with more rights than an app may have. */
export async function provideGroup(session: Session, name: string): Promise<void> {
  if (!(await roleExists(session, name))) return void (await session.run(`CREATE ROLE ${pg.escapeIdentifier(name)}`));
  if ((await session.names(APP_ROLES)).includes(name)) return;
  throw new HowdahError("refused", "RoleExists", `There is a role ${name} already, with rights that no app may have.`, {
    hint: "Choose another name.",
  });
}

export async function roleExists(session: Session, name: string): Promise<boolean> {
  return (await session.run("SELECT FROM pg_roles WHERE rolname = $1", [name])).length > 0;
}

/** Handing its objects to the owner role would make its SECURITY DEFINER functions run as that. */
async function assertOwnsNothing(session: Session, name: string): Promise<void> {
  const places = await placesOfObjects(session, name);
  if (places.length === 0) return;
  throw new HowdahError("refused", "RoleInUse", `The role ${name} owns objects in ${places.join(", ")}.`, {
    hint: `Run "REASSIGN OWNED BY ${name} TO ${OWNER_ROLE}" there first, or keep it in roles.`,
  });
}

async function dropNamedRole(postgres: Postgres, session: Session, name: string): Promise<void> {
  if (!(await roleExists(session, name))) return;
  // An app with CREATEROLE may have given it a login.
  await session.run(`ALTER ROLE ${pg.escapeIdentifier(name)} NOLOGIN`);
  const remark = await removeRole(postgres, name);
  if (remark) throw new HowdahError("refused", "RoleInUse", remark, { hint: "Change that, or keep it in roles." });
}

/** PostgreSQL refuses the drop while an app is connected. The limit keeps any from coming and going after the check. */
async function dropEmptyDatabase(postgres: Postgres, session: Session, name: string): Promise<void> {
  const database = pg.escapeIdentifier(name);
  const present = 'SELECT datconnlimit AS "limit" FROM pg_database WHERE datname = $1';
  const { limit } = await session.row(z.object({ limit: z.int() }), present, [name]);
  await session.run(`ALTER DATABASE ${database} CONNECTION LIMIT 0`);
  try {
    const end = `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = $1 AND state = 'idle'`;
    await session.run(end, [name]);
    const busy =
      "SELECT FROM pg_stat_activity WHERE datname = $1 AND backend_type = 'client backend' AND usename <> current_user";
    if ((await session.run(busy, [name])).length > 0) {
      throw new HowdahError("refused", "DatabaseInUse", `An app is working in the database ${name}.`, {
        hint: "End its sessions first, or keep it in databases.",
      });
    }
    await assertEmpty(postgres, name);
    await session.run(`DROP DATABASE ${database}`);
  } catch (error) {
    await session.run(`ALTER DATABASE ${database} CONNECTION LIMIT ${limit}`).catch(() => {});
    throw error;
  }
}

async function assertEmpty(postgres: Postgres, name: string): Promise<void> {
  const [object] = await inAppDatabase(postgres, name, "catalog", (session) => session.names(CONTENTS));
  if (!object) return;
  throw new HowdahError("refused", "DatabaseInUse", `The database ${name} is not empty: it has the ${object}.`, {
    hint: `To lose its data, run "DROP DATABASE ${name}" first. Otherwise keep it: databases is the whole list.`,
  });
}
