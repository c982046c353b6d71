// The bindings' logins. Roles belong to the whole cluster, so revoking a login needs no app's database.

import { errorCode, HowdahError, type RoleRequest } from "@howdah/contracts";
import pg from "pg";
import {
  BINDING_PREFIX,
  CONSUMERS_ROLE,
  CREATORS_ROLE,
  OWNER_ROLE,
  PUBLIC_ROLE,
  READER_ROLE,
  scramVerifier,
} from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase, type Session } from "../postgres/session.ts";
import { APP_ROLES, provideMaintenanceRole } from "./access.ts";
import { commitOnMajority, explainFailedChange } from "./commit.ts";
import { provideDatabase, provideGroup, provideNamedRole, provideWriters, roleExists } from "./declared.ts";
import { undoLockouts } from "./lockouts.ts";
import { prepareDatabase, restrictPublic, sealOwnDatabase, TEMPLATE } from "./prepare.ts";
import { removeRole } from "./remove-role.ts";
import { inheritSettings } from "./role-settings.ts";
import { endSessionsOf } from "./sessions.ts";

/** A role has come, or gone, since it was looked for. */
const ROLE_RACES = ["42710", "42704"];

export function createLogin(server: Server, login: RoleRequest): Promise<void> {
  const { database: first } = server.config.properties.postgresql;
  return changeLogin(server, async (session) => {
    await provideDatabasesOf(session, first, [login]);
    await commitOnMajority(session, () => grantLogins(session, first, [login]));
    const { database = first, read_only = false, role_privileges } = login.access ?? {};
    // A plain login works without, and the agent prepares every database by itself soon after.
    if (!login.access) return prepareDatabase(server, first, false).catch(() => {});
    await restrictPublic(session);
    if (role_privileges) await prepareDatabase(server, TEMPLATE, false);
    await prepareDatabase(server, database, read_only);
    await commitOnMajority(session, async () => {});
  });
}

/** Gives a sentence when the role has to stay, without its login. */
export async function revokeLogin(server: Server, name: string): Promise<string | null> {
  await changeLogin(server, async (session) => {
    // An open transaction of its own could hold the role's row, and so could the next one if it were let in again.
    await server.refuseLogins([name]);
    await server.awaitSettings();
    await endSessionsOf(session, name);
    await commitOnMajority(session, () => denyLogin(session, name));
    await endSessionsOf(session, name);
  });
  return removeRole(server, name).catch(explainFailedChange);
}

/** Before `grantLogins`, and outside a transaction. `first` is the database of a login that names none. */
export async function provideDatabasesOf(session: Session, first: string, logins: RoleRequest[]): Promise<void> {
  const present = await session.names("SELECT datname AS name FROM pg_database");
  for (const name of databasesOf(first, logins).filter((each) => !present.includes(each)))
    await provideDatabase(session, name);
}

export async function grantLogins(session: Session, first: string, logins: RoleRequest[]): Promise<void> {
  for (const login of logins) await grantLogin(session, first, login);
  await inheritSettings(session);
  for (const database of databasesOf(first, logins)) await undoLockouts(session, database);
}

function databasesOf(first: string, logins: RoleRequest[]): string[] {
  return [...new Set([first, ...logins.flatMap(({ access }) => access?.database ?? [])])];
}

/** For `prepareDatabases`. */
export function readableFor(first: string, logins: RoleRequest[]): string[] {
  return logins.flatMap(({ access }) => (access?.read_only ? (access.database ?? first) : []));
}

async function grantLogin(
  session: Session,
  first: string,
  { name, password, access = {} }: RoleRequest,
): Promise<void> {
  const { read_only, database = first, role_privileges = [] } = access;
  const role = pg.escapeIdentifier(name);
  const group = pg.escapeIdentifier(read_only ? READER_ROLE : (access.role ?? OWNER_ROLE));
  if (role_privileges.includes("CREATEROLE")) await prepareForCreateRole(session, first);
  if (access.role) await provideNamedRole(session, access.role);
  if (read_only) await provideReaderRole(session);
  if (!(await roleExists(session, name))) await session.run(`CREATE ROLE ${role} IN ROLE ${group}`);
  const verifier = pg.escapeLiteral(await scramVerifier(password));
  await session.run(`ALTER ROLE ${role} LOGIN ${role_privileges.join(" ")} PASSWORD ${verifier}`);
  if (role_privileges.includes("REPLICATION")) {
    await provideGroup(session, CONSUMERS_ROLE);
    await session.run(`GRANT ${CONSUMERS_ROLE} TO ${role}`);
  }
  if (role_privileges.includes("CREATEDB")) await admitToOwnDatabase(session, role);
  if (read_only || access.role)
    await session.run(`GRANT CONNECT ON DATABASE ${pg.escapeIdentifier(database)} TO ${role}`);
  // A session can undo this. Its privileges are what holds.
  if (read_only) await session.run(`ALTER ROLE ${role} SET default_transaction_read_only = on`);
  // So that what it creates belongs to that role. One with privileges must act as itself: see catalog-additions.ts.
  else if (role_privileges.length === 0) await session.run(`ALTER ROLE ${role} SET role = ${group}`);
  else if (role_privileges.includes("CREATEROLE"))
    await session.run(`ALTER ROLE ${role} SET createrole_self_grant = 'set, inherit'`);
}

/** An app that made one of Howdah's roles first would be its administrator. */
async function prepareForCreateRole(session: Session, database: string): Promise<void> {
  const isSafe = "SELECT WHERE current_setting('server_version_num')::int >= 160000";
  if ((await session.run(isSafe)).length === 0)
    throw new HowdahError("refused", "UnsafePrivilege", "Before PostgreSQL 16, CREATEROLE leads to the superuser.");
  for (const name of [READER_ROLE, CREATORS_ROLE, CONSUMERS_ROLE, PUBLIC_ROLE]) await provideGroup(session, name);
  await provideWriters(session);
  await provideMaintenanceRole(session, database);
}

async function provideReaderRole(session: Session): Promise<void> {
  await provideGroup(session, READER_ROLE);
  await provideWriters(session);
}

/** Django creates and drops its test database from there, and has no setting for another place. */
async function admitToOwnDatabase(session: Session, role: string): Promise<void> {
  await provideGroup(session, CREATORS_ROLE);
  await sealOwnDatabase(session);
  await session.run(`GRANT CONNECT ON DATABASE postgres TO ${CREATORS_ROLE}`);
  await session.run(`GRANT ${CREATORS_ROLE} TO ${role}`);
}

/** For a fork, which no password of its source may open. Apps with CREATEROLE can have made such logins. */
export async function denyOtherLogins(session: Session): Promise<void> {
  await session.run(`DO $$ DECLARE login text; BEGIN
    FOR login IN ${APP_ROLES} AND rolcanlogin AND NOT starts_with(rolname, '${BINDING_PREFIX}')
    LOOP EXECUTE format('ALTER ROLE %I PASSWORD NULL', login); END LOOP; END $$`);
}

export async function denyLogin(session: Session, name: string): Promise<void> {
  if (await roleExists(session, name))
    await session.run(`ALTER ROLE ${pg.escapeIdentifier(name)} NOLOGIN PASSWORD NULL`);
}

export function bindingRoles(session: Session): Promise<string[]> {
  return session.names(`SELECT rolname AS name FROM pg_roles WHERE starts_with(rolname, '${BINDING_PREFIX}')`);
}

function changeLogin(server: Server, work: (session: Session) => Promise<void>): Promise<void> {
  return inOwnDatabase(server, work).catch((error: unknown) =>
    explainFailedChange(
      ROLE_RACES.includes(errorCode(error) ?? "") ? new Error("another request has changed the role") : error,
    ),
  );
}
