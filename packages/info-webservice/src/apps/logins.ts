// The bindings' logins. Roles belong to the whole cluster, so giving and revoking a login needs no app's database.
import { errorCode } from "@howdah/contracts";
import pg from "pg";
import { BINDING_PREFIX, OWNER_ROLE, scramVerifier } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import { inOwnDatabase, type Session } from "../postgres/session.ts";
import { commitOnMajority, explainFailedChange } from "./commit.ts";
import { undoLockouts } from "./lockouts.ts";
import { removeRole } from "./remove-role.ts";
import { endSessionsOf } from "./sessions.ts";

/** A role has come, or gone, since it was looked for. */
const ROLE_RACES = ["42710", "42704"];

export function createLogin(server: Server, name: string, password: string): Promise<void> {
  return changeLogin(server, (session) =>
    commitOnMajority(session, async () => {
      await grantLogin(session, name, password);
      await undoLockouts(session, server.config.properties.postgresql.database);
    }),
  );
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
  return removeRole(server, server.config.properties.postgresql.database, name).catch(explainFailedChange);
}

export async function grantLogin(session: Session, name: string, password: string): Promise<void> {
  const role = pg.escapeIdentifier(name);
  if (!(await roleExists(session, name))) await session.run(`CREATE ROLE ${role} IN ROLE ${OWNER_ROLE}`);
  await session.run(`ALTER ROLE ${role} LOGIN PASSWORD ${pg.escapeLiteral(await scramVerifier(password))}`);
  // So that what it creates belongs to the owner role.
  await session.run(`ALTER ROLE ${role} SET role = ${OWNER_ROLE}`);
}

export async function denyLogin(session: Session, name: string): Promise<void> {
  if (await roleExists(session, name))
    await session.run(`ALTER ROLE ${pg.escapeIdentifier(name)} NOLOGIN PASSWORD NULL`);
}

export function bindingRoles(session: Session): Promise<string[]> {
  return session.names(`SELECT rolname AS name FROM pg_roles WHERE starts_with(rolname, '${BINDING_PREFIX}')`);
}

async function roleExists(session: Session, name: string): Promise<boolean> {
  return (await session.run("SELECT FROM pg_roles WHERE rolname = $1", [name])).length > 0;
}

function changeLogin(server: Server, work: (session: Session) => Promise<void>): Promise<void> {
  return inOwnDatabase(server, work).catch((error: unknown) =>
    explainFailedChange(
      ROLE_RACES.includes(errorCode(error) ?? "") ? new Error("another request has changed the role") : error,
    ),
  );
}
