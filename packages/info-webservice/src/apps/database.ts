// Changes to the apps' database. Each may be repeated, and succeeds only once a majority of the nodes holds it.
import { describeError, type ExtensionChange, errorCode, HowdahError } from "@howdah/contracts";
import pg from "pg";
import { OWNER_ROLE, scramVerifier } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { endSessionsOf } from "./sessions.ts";

const TIMEOUT_MS = 20_000;
const DEPENDENT_OBJECTS = "2BP01";
/** The classes of error that a lost connection, a shutdown, a demotion or a race with another change gives. */
const PASSING = /^(08|25006|40|53|57|XX000|23505)/;
/** A role has come, or gone, since it was looked for. */
const ROLE_RACES = ["42710", "42704"];

export function createRole(server: Server, name: string, password: string): Promise<void> {
  return changeRole(server, name, async (session, exists) =>
    commit(session, await loginStatements(name, password, exists)),
  );
}

export async function loginStatements(name: string, password: string, exists: boolean): Promise<string[]> {
  const role = pg.escapeIdentifier(name);
  return [
    ...(exists ? [] : [`CREATE ROLE ${role} IN ROLE ${OWNER_ROLE}`]),
    `ALTER ROLE ${role} LOGIN PASSWORD ${pg.escapeLiteral(await scramVerifier(password))}`,
    // So that what it creates belongs to the owner role.
    `ALTER ROLE ${role} SET role = ${OWNER_ROLE}`,
  ];
}

export function removalStatements(name: string): string[] {
  const role = pg.escapeIdentifier(name);
  return [`REASSIGN OWNED BY ${role} TO ${OWNER_ROLE}`, `DROP OWNED BY ${role}`, `DROP ROLE ${role}`];
}

export function dropRole(server: Server, name: string): Promise<void> {
  const role = pg.escapeIdentifier(name);
  return changeRole(server, name, async (session, exists) => {
    if (!exists) return commit(session, []);
    // An open transaction of its own could hold the role's row.
    await endSessionsOf(session, name);
    await commit(session, [`ALTER ROLE ${role} NOLOGIN`]);
    await endSessionsOf(session, name);
    await commit(session, removalStatements(name));
  });
}

export function changeExtensions(server: Server, { install, remove }: ExtensionChange): Promise<void> {
  const create = (name: string): string => `CREATE EXTENSION IF NOT EXISTS ${name} SCHEMA public CASCADE`;
  return inAppDatabase(server, (session) =>
    commit(session, [
      ...(remove.length > 0 ? [`DROP EXTENSION IF EXISTS ${remove.map(pg.escapeIdentifier).join(", ")}`] : []),
      ...install.map(pg.escapeIdentifier).map(create),
    ]),
  );
}

async function commit(session: Session, statements: string[]): Promise<void> {
  // A repeat may find nothing to do, while the first attempt is not on a majority yet. This gives it a commit to wait for.
  const write = "SELECT pg_logical_emit_message(true, 'howdah', '')";
  for (const statement of ["BEGIN", ...statements, write, "COMMIT"]) await session.run(statement);
}

function changeRole(
  server: Server,
  name: string,
  work: (session: Session, exists: boolean) => Promise<void>,
): Promise<void> {
  return inAppDatabase(server, async (session) => {
    const found = await session.run("SELECT FROM pg_roles WHERE rolname = $1", [name]);
    await work(session, found.length > 0).catch((error: unknown) => {
      throw ROLE_RACES.includes(errorCode(error) ?? "") ? new Error("another request has changed the role") : error;
    });
  });
}

async function inAppDatabase(server: Server, work: (session: Session) => Promise<void>): Promise<void> {
  let session: Session | undefined;
  const timer = setTimeout(() => session?.close(), TIMEOUT_MS);
  try {
    session = await server.connect({ database: server.config.properties.postgresql.database, synchronousCommit: "on" });
    await session.run("SET lock_timeout = '10s'");
    await work(session);
  } catch (error) {
    throw explain(error);
  } finally {
    clearTimeout(timer);
    session?.close();
  }
}

function explain(error: unknown): HowdahError {
  if (!(error instanceof pg.DatabaseError) || PASSING.test(errorCode(error) ?? "")) {
    return new HowdahError("unavailable", "NotCommitted", `The change was not committed: ${describeError(error)}.`);
  }
  const cause = `PostgreSQL refused: ${error.message}${error.detail ? ` (${error.detail.replaceAll("\n", "; ")})` : ""}.`;
  const hint = errorCode(error) === DEPENDENT_OBJECTS ? { hint: "Drop those objects first." } : {};
  return new HowdahError("refused", "RefusedByPostgres", cause, hint);
}
