// An extension's script runs as the superuser, with the extension's schema on its search path. An app that owns that
// schema could put its own function or operator in the script's way. So the script runs in a new, empty schema of the
// same name, and the extension then moves to the app's. No other session sees a step of that.
import { randomBytes } from "node:crypto";
import { type ExtensionChange, HowdahError } from "@howdah/contracts";
import pg from "pg";
import * as z from "zod";
import { OWNER_ROLE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { commitOnMajority, explainFailedChange } from "./commit.ts";
import { forEachAppDatabase, inAppDatabase } from "./connect.ts";
import { TEMPLATE } from "./prepare.ts";

const SCHEMA = "public";

const OUTDATED = `
  SELECT name, nspname AS schema FROM pg_available_extensions
    JOIN pg_extension ON extname = name JOIN pg_namespace ON pg_namespace.oid = extnamespace
  WHERE installed_version <> default_version ORDER BY 1`;
export const placedExtension = z.object({ name: z.string(), schema: z.string() });
export type PlacedExtension = z.infer<typeof placedExtension>;

const PRESENT = "SELECT extname AS name FROM pg_extension";

const IN_SCHEMA = `
  SELECT extname AS name FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = extnamespace WHERE nspname = $1`;

/** The schemas of the extensions that one needs are on its script's search path too. */
const NEEDS_FOREIGN_SCHEMA = `
  SELECT extname AS name FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = extnamespace
  WHERE nspname NOT IN ($2, 'pg_catalog')
    AND extname IN (SELECT unnest(requires) FROM pg_available_extension_versions WHERE name = $1)`;

/** In every database, and in the template of later ones. No transaction spans them, so a removal is tried in all first. */
export async function changeExtensions(server: Server, { install, remove }: ExtensionChange): Promise<void> {
  const drop = `DROP EXTENSION IF EXISTS ${remove.map(pg.escapeIdentifier).join(", ")}`;
  const tryRemoval = async (session: Session): Promise<void> => {
    await session.count(`BEGIN; SET LOCAL lock_timeout = '10s'; ${drop}; ROLLBACK`);
  };
  const change = async (session: Session): Promise<void> => {
    if (remove.length > 0) await session.run(drop);
    const present = await session.names(PRESENT);
    for (const name of install.filter((each) => !present.includes(each)))
      await installExtension(session, { name, schema: SCHEMA });
  };
  const commit = (session: Session): Promise<void> => commitOnMajority(session, () => change(session));
  const inDatabase = (database: string, work: (session: Session) => Promise<void>): Promise<void> =>
    inAppDatabase(server, database, "catalog", work).catch((error: unknown) => {
      const isFirst = database === server.config.properties.postgresql.database;
      if (error instanceof pg.DatabaseError && !isFirst) error.message += `, in the database ${database}`;
      throw error;
    });
  try {
    if (remove.length > 0) await forEachAppDatabase(server, (database) => inDatabase(database, tryRemoval));
    await forEachAppDatabase(server, (database) => inDatabase(database, commit));
    await inDatabase(TEMPLATE, commit);
  } catch (error) {
    explainFailedChange(error);
  }
}

/** Inside a transaction of the superuser's. */
export async function installExtension(session: Session, { name, schema }: PlacedExtension): Promise<void> {
  const quoted = pg.escapeIdentifier(schema);
  if (schema !== "pg_catalog") await session.run(`CREATE SCHEMA IF NOT EXISTS ${quoted} AUTHORIZATION ${OWNER_ROLE}`);
  const create = `CREATE EXTENSION IF NOT EXISTS ${pg.escapeIdentifier(name)} SCHEMA ${quoted} CASCADE`;
  await runScriptInEmptySchema(session, { name, schema }, create);
}

/** Those that any of the apps' databases lacks. */
export async function missingExtensions(server: Server, names: string[]): Promise<string[]> {
  const missing = new Set<string>();
  await forEachAppDatabase(server, async (database) => {
    const present = await inAppDatabase(server, database, "catalog", (session) => session.names(PRESENT));
    for (const name of names) if (!present.includes(name)) missing.add(name);
  });
  return [...missing];
}

/** Developers may not do it. One that their objects hold back goes on working at its old version. */
export async function updateExtensions(session: Session): Promise<void> {
  for (const extension of await session.rows(placedExtension, OUTDATED)) {
    const update = `ALTER EXTENSION ${pg.escapeIdentifier(extension.name)} UPDATE`;
    await session
      .transaction(() => runScriptInEmptySchema(session, extension, update))
      .catch((error: unknown) => {
        if (!(error instanceof pg.DatabaseError || error instanceof HowdahError)) throw error;
      });
  }
}

/** Inside a transaction. */
async function runScriptInEmptySchema(
  session: Session,
  { name, schema }: PlacedExtension,
  statement: string,
): Promise<void> {
  // A search path reads this name, even in quotes, as that of another schema, which an app could own.
  if (schema === "$user") {
    throw new HowdahError("refused", "UnsafeExtension", `${name} cannot be in a schema that is named $user.`, {
      hint: "Rename that schema.",
    });
  }
  const [elsewhere] = await session.names(NEEDS_FOREIGN_SCHEMA, [name, schema]);
  if (elsewhere) {
    throw new HowdahError("refused", "UnsafeExtension", `${name} needs ${elsewhere}, which is in another schema.`, {
      hint: `Move that to the schema ${schema}.`,
    });
  }
  if (schema === "pg_catalog") return void (await session.run(statement));

  const aside = `howdah_${randomBytes(8).toString("hex")}`;
  const quoted = pg.escapeIdentifier(schema);
  const needed =
    "extname = $2 OR extname IN (SELECT unnest(requires) FROM pg_available_extension_versions WHERE name = $2)";
  await session.run(`ALTER SCHEMA ${quoted} RENAME TO ${aside}`);
  await session.run(`CREATE SCHEMA ${quoted}`);
  await moveExtensions(session, await session.names(`${IN_SCHEMA} AND (${needed})`, [aside, name]), quoted);
  await assertOnlySuperusersOwn(session, name, schema);
  await session.run(statement);
  await moveExtensions(session, await session.names(IN_SCHEMA, [schema]), aside);
  await session.run(`DROP SCHEMA ${quoted}`);
  await session.run(`ALTER SCHEMA ${aside} RENAME TO ${quoted}`);
}

/** An extension that is not relocatable has its schema's name in its code, and ends in a schema of that name. */
async function moveExtensions(session: Session, names: string[], to: string): Promise<void> {
  const setRelocatable =
    "UPDATE pg_extension SET extrelocatable = $2 WHERE extname = $1 AND extrelocatable <> $2 RETURNING 1";
  for (const name of names) {
    const wasFixed = (await session.run(setRelocatable, [name, true])).length > 0;
    await session.run(`ALTER EXTENSION ${pg.escapeIdentifier(name)} SET SCHEMA ${to}`);
    if (wasFixed) await session.run(setRelocatable, [name, false]);
  }
}

/** An app that has installed an extension by itself can add its own objects to it, and they move with it. */
async function assertOnlySuperusersOwn(session: Session, name: string, schema: string): Promise<void> {
  // pg_shdepend would miss the objects of a predefined role, such as pg_database_owner.
  const owned = `
    SELECT FROM (
      SELECT pronamespace, proowner FROM pg_proc UNION ALL SELECT oprnamespace, oprowner FROM pg_operator
      UNION ALL SELECT typnamespace, typowner FROM pg_type UNION ALL SELECT relnamespace, relowner FROM pg_class
    ) AS objects (namespace, owner)
      JOIN pg_namespace ON pg_namespace.oid = namespace JOIN pg_roles ON pg_roles.oid = owner
    WHERE nspname = $1 AND NOT rolsuper`;
  if ((await session.run(owned, [schema])).length === 0) return;
  throw new HowdahError("refused", "UnsafeExtension", `An app's object is part of an extension that ${name} needs.`, {
    hint: "Take it out with ALTER EXTENSION ... DROP.",
  });
}
