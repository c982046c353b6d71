// `pg_upgrade --check` does not notice a view or a function that needs what the new major has dropped. That would show
// only while apps wait, so the schema is loaded into the new major beforehand.
import { join } from "node:path";
import { describeError, HowdahError } from "@howdah/contracts";
import { runProgram } from "@howdah/host";
import pg from "pg";
import { SUPERUSER } from "../postgres/roles.ts";
import { sessionOptions } from "../postgres/session.ts";
import { SCRATCH_PORT, type Scratch } from "../restore/scratch.ts";
import { carryOverVersions, indexesToRebuild, readVersions } from "./collations.ts";
import { appDatabases } from "./databases.ts";
import type { Pair } from "./pg-upgrade.ts";
import { reindexSettings } from "./reindex.ts";

const PORT = SCRATCH_PORT + 2;
const ROLES = `SELECT rolname AS name FROM pg_roles WHERE NOT starts_with(rolname, 'pg_') AND rolname <> '${SUPERUSER}'`;

/** Gives the indexes that would be rebuilt. `check` runs once the plainer causes are ruled out. */
export async function rehearse(pair: Pair, stage: Scratch, check: () => Promise<void>): Promise<string[]> {
  const { old, sockets } = pair;
  // With the settings for reindexing, so that a wrong one shows now too.
  const own = { archive_mode: false, fsync: false, unix_socket_directories: `${sockets},..`, port: PORT };
  await stage.start({ ...reindexSettings(stage.config), ...own }, {});
  const databases = await old.inDatabase("postgres", appDatabases);
  for (const database of databases) await assertExtensionsExist(old, stage, database);
  await check();

  const roles = await old.inDatabase("postgres", (session) => session.names(ROLES));
  await stage.inDatabase("postgres", async (session) => {
    for (const role of roles) await session.run(`CREATE ROLE ${pg.escapeIdentifier(role)}`);
    for (const database of databases) await session.run(`CREATE DATABASE ${pg.escapeIdentifier(database)}`);
  });
  const { enabled, all } = stage.config.properties["postgresql-info-webservice"].major_upgrade.reindex;
  const names: string[] = [];
  for (const database of databases) {
    await copySchema(pair, stage, database);
    const versions = await old.inDatabase(database, readVersions);
    await stage.inDatabase(database, async (session) => {
      await carryOverVersions(session, versions);
      if (enabled) names.push(...(await indexesToRebuild(session, { all })).map(({ name }) => name));
    });
  }
  await stage.stop();
  return names;
}

async function assertExtensionsExist(old: Scratch, stage: Scratch, database: string): Promise<void> {
  const installed = await old.inDatabase(database, (on) => on.names("SELECT extname AS name FROM pg_extension"));
  const offered = await stage.inDatabase("postgres", (on) => on.names("SELECT name FROM pg_available_extensions"));
  const missing = installed.filter((name) => !offered.includes(name));
  if (missing.length === 0) return;
  throw new HowdahError("refused", "UpgradeRefused", `${majorOf(stage)} lacks the extension ${missing.join(", ")}.`, {
    hint: "Remove it with delete_plugins, or ask the operator to install it for that major.",
  });
}

async function copySchema({ sockets }: Pair, stage: Scratch, database: string): Promise<void> {
  const file = join(stage.folder, "schema.dump");
  const env = { PGHOST: sockets, PGUSER: SUPERUSER, PGDATABASE: database, PGOPTIONS: sessionOptions({}) };
  const run = (program: string, port: number, args: string[]): Promise<string> =>
    runProgram(join(stage.config.bin_dir, program), [`--port=${port}`, ...args], { env, lastWords: objectAndCause });
  try {
    await run("pg_dump", SCRATCH_PORT, ["--schema-only", "--format=custom", "--no-sync", `--file=${file}`]);
    // Only with --verbose does it name the object. An empty name leaves the database to PGDATABASE.
    await run("pg_restore", PORT, ["--verbose", "--exit-on-error", "--no-privileges", "--dbname=", file]);
  } catch (error) {
    const cause = describeError(error).replace(/^.*?\): /, "");
    throw new HowdahError("refused", "UpgradeRefused", `The schema does not load into ${majorOf(stage)}. ${cause}.`, {
      hint: "Change or drop that object.",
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
