// `pg_upgrade --check` does not notice a view or a function that needs what the new major has dropped. That would show
// only while apps wait, so the schema is loaded into the new major beforehand.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { describeError, HowdahError } from "@howdah/contracts";
import { runProgram } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import { appDatabases, describeUnreachable, inAppDatabase, withAppLogin } from "../apps/connect.ts";
import { SUPERUSER } from "../postgres/roles.ts";
import { inOwnDatabase, loginEnvironment } from "../postgres/session.ts";
import { SCRATCH_PORT, type Scratch } from "../restore/scratch.ts";
import { removeAppCodeOnArrival } from "./app-code.ts";
import { carryOverVersions, indexesToRebuild, readVersions } from "./collations.ts";
import { chooseLoginSettings, type Pair, pgUpgrade } from "./pg-upgrade.ts";
import { reindexSettings } from "./reindex.ts";

const PORT = SCRATCH_PORT + 2;

const ROLES = `
  SELECT format('CREATE ROLE %I', rolname) AS name, 1 AS step FROM pg_roles
  WHERE NOT starts_with(rolname, 'pg_') AND rolname <> '${SUPERUSER}'
  UNION SELECT format('GRANT %s TO %s', roleid::regrole, member::regrole), 2 FROM pg_auth_members
  WHERE NOT starts_with(member::regrole::text, 'pg_')
  ORDER BY step`;

/** A name with a dot is a module's, and any server takes it. */
const STORED_SETTINGS = `
  SELECT split_part(entry, '=', 1) AS name, concat_ws(' IN ', 'ROLE ' || quote_ident(rolname), 'DATABASE ' || quote_ident(datname)) AS holder
  FROM pg_db_role_setting LEFT JOIN pg_roles ON pg_roles.oid = setrole LEFT JOIN pg_database ON pg_database.oid = setdatabase,
    unnest(setconfig) AS entry
  WHERE split_part(entry, '=', 1) !~ '[.]'`;
const storedSetting = z.object({ name: z.string(), holder: z.string() });

/** Gives the indexes that would be rebuilt. */
export async function rehearse(pair: Pair, stage: Scratch): Promise<string[]> {
  const { old, sockets } = pair;
  // With the settings for reindexing, so that a wrong one shows now too.
  const own = { archive_mode: false, fsync: false, unix_socket_directories: `${sockets},..`, port: PORT };
  await stage.start({ ...reindexSettings(stage.config), ...own }, {});
  const databases = await databasesToUpgrade(old);
  // These causes are plainer than what pg_upgrade would say of them.
  for (const database of databases) await assertExtensionsExist(old, stage, database);
  await assertSettingsExist(old, stage);
  await chooseLoginSettings(pair, stage);
  await pgUpgrade(pair, "--check");

  const roles = await inOwnDatabase(old, (session) => session.names(ROLES));
  await inOwnDatabase(stage, async (session) => {
    for (const statement of roles) await session.run(statement);
    for (const database of databases) await session.run(`CREATE DATABASE ${pg.escapeIdentifier(database)}`);
  });
  const { enabled, all } = stage.config.properties["postgresql-info-webservice"].major_upgrade.reindex;
  const names: string[] = [];
  for (const database of databases) {
    await copySchema(pair, stage, database);
    const versions = await inAppDatabase(old, database, "catalog", readVersions);
    await inAppDatabase(stage, database, "catalog", async (session) => {
      await carryOverVersions(session, versions);
      if (enabled) names.push(...(await indexesToRebuild(session, { all })).map(({ name }) => name));
    });
  }
  await stage.stop();
  return names;
}

/** pg_upgrade takes every database, so the apps' code must be taken out of every one. */
export function databasesToUpgrade(copy: Scratch): Promise<string[]> {
  return inOwnDatabase(copy, async (session) => {
    const obstacle = await describeUnreachable(session);
    if (obstacle) throw new HowdahError("refused", "UpgradeRefused", obstacle);
    return appDatabases(session);
  });
}

async function assertExtensionsExist(old: Scratch, stage: Scratch, database: string): Promise<void> {
  const query = "SELECT extname AS name FROM pg_extension";
  const installed = await inAppDatabase(old, database, "catalog", (session) => session.names(query));
  const offered = await inOwnDatabase(stage, (session) => session.names("SELECT name FROM pg_available_extensions"));
  const missing = installed.filter((name) => !offered.includes(name));
  if (missing.length === 0) return;
  throw new HowdahError("refused", "UpgradeRefused", `${majorOf(stage)} lacks the extension ${missing.join(", ")}.`, {
    hint: "Remove it with delete_plugins, or ask the operator to install it for that major.",
  });
}

async function assertSettingsExist(old: Scratch, stage: Scratch): Promise<void> {
  for (const { name, holder } of await inOwnDatabase(old, (session) => session.rows(storedSetting, STORED_SETTINGS))) {
    const isUnknown = "SELECT WHERE current_setting($1, true) IS NULL";
    if ((await inOwnDatabase(stage, (session) => session.run(isUnknown, [name]))).length === 0) continue;
    throw new HowdahError("refused", "UpgradeRefused", `${majorOf(stage)} has no setting ${name}.`, {
      hint: `Run "ALTER ${holder} RESET ${name}".`,
    });
  }
}

/** A dump of the schema alone reads only the catalog. It is loaded without the apps' code, as in the upgrade itself. */
async function copySchema({ old, sockets }: Pair, stage: Scratch, database: string): Promise<void> {
  const file = join(stage.folder, "schema.dump");
  const run = (program: string, on: Scratch, args: string[]): Promise<string> =>
    withAppLogin(on, database, "catalog", (login) => {
      const env = { ...loginEnvironment(login), PGHOST: sockets, PGPORT: String(on === old ? SCRATCH_PORT : PORT) };
      return runProgram(join(stage.config.bin_dir, program), args, { env, causeIn: objectAndCause });
    });
  // No app can have guessed the name.
  const schema = `howdah_${randomBytes(8).toString("hex")}`;
  await inAppDatabase(stage, database, "catalog", (session) => removeAppCodeOnArrival(session, schema));
  try {
    await run("pg_dump", old, ["--schema-only", "--format=custom", "--no-sync", `--file=${file}`]);
    // Only with --verbose does it name the object. An empty name leaves the database to PGDATABASE.
    await run("pg_restore", stage, ["--verbose", "--exit-on-error", "--dbname=", file]);
  } catch (error) {
    const cause = describeError(error).replace(/^.*?\): /, "");
    const hint = cause.includes("constant expression as partition key")
      ? "The key calls a function with constant arguments, which would run as the superuser. Partition by its value."
      : "Change or drop that object.";
    throw new HowdahError("refused", "UpgradeRefused", `The schema does not load into ${majorOf(stage)}. ${cause}.`, {
      hint,
    });
  }
}

function objectAndCause(output: string): string {
  const object = /from TOC entry \d+; \d+ \d+ (.*) \S+$/m.exec(output)?.[1];
  const cause = /error: (?:could not execute query: ERROR: +)?(.*)/.exec(output)?.[1] ?? output.trim().slice(-300);
  return object ? `${object}: ${cause}` : cause;
}

function majorOf({ config }: Scratch): string {
  return `PostgreSQL ${config.properties.postgresql.version}`;
}
