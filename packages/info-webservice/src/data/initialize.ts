import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { runProgram, stampFormat, writeAtomically } from "@howdah/host";
import pg from "pg";
import { createMarkerTable } from "../postgres/marker.ts";
import { OWNER_ROLE, REPLICATION_ROLE, SUPERUSER, scramVerifier } from "../postgres/roles.ts";
import { FIRST_LOCK, replaceData, saveLineage } from "./folder.ts";

/** All that pg_rewind needs of a source, short of being a superuser there. */
const REWIND_FUNCTIONS = [
  "pg_ls_dir(text, boolean, boolean)",
  "pg_stat_file(text, boolean)",
  "pg_read_binary_file(text)",
  "pg_read_binary_file(text, bigint, bigint, boolean)",
];

/** Single-user mode hands out the OIDs below 16384, and pg_upgrade takes such objects for PostgreSQL's own. */
const SKIP_SYSTEM_OIDS = "SELECT max(pg_nextoid('pg_am', 'oid', 'pg_am_oid_index')) FROM generate_series(12000, 16384)";

/** Makes the cluster's first data: its roles, the apps' database, and a marker of term 0. */
export function initialize(config: AgentConfig, voters: readonly string[], signal: AbortSignal): Promise<void> {
  const initdb = join(config.bin_dir, "initdb");
  return replaceData(config.data_dir, async (draft) => {
    const options = ["--data-checksums", "--encoding=UTF8", "--auth=reject", "--no-sync", `--username=${SUPERUSER}`];
    const locale = [`--locale=${await neutralLocale()}`, ...icuOptions(config.properties.postgresql.locale)];
    await runProgram(initdb, [...options, ...locale, draft], { signal });
    const single = ["--single", "-F", "-D", draft, "-c", "exit_on_error=on", "-c", "log_min_error_statement=panic"];
    const input = (await firstStatements(config, voters)).map((statement) => `${statement}\n`).join("");
    await runProgram(join(config.bin_dir, "postgres"), [...single, "postgres"], { input, signal });
    await writeAtomically(join(draft, FIRST_LOCK), `${new Date().toISOString()}\n`);
    await stampFormat(draft);
    await saveLineage(draft, [{ timeline: 1, term: 0 }]);
    await runProgram(initdb, ["--sync-only", draft], { signal });
  });
}

async function firstStatements({ properties }: AgentConfig, voters: readonly string[]): Promise<string[]> {
  const database = pg.escapeIdentifier(properties.postgresql.database);
  const verifier = pg.escapeLiteral(await scramVerifier(properties.postgresql.replication_password));
  return [
    SKIP_SYSTEM_OIDS,
    ...createMarkerTable(voters),
    `CREATE ROLE ${REPLICATION_ROLE} LOGIN REPLICATION PASSWORD ${verifier}`,
    `GRANT EXECUTE ON FUNCTION ${REWIND_FUNCTIONS.join(", ")} TO ${REPLICATION_ROLE}`,
    "REVOKE ALL ON DATABASE postgres, template1 FROM PUBLIC",
    `GRANT CONNECT ON DATABASE postgres TO ${REPLICATION_ROLE}`,
    `CREATE ROLE ${OWNER_ROLE}`,
    `CREATE DATABASE ${database} OWNER ${OWNER_ROLE}`,
    `REVOKE ALL ON DATABASE ${database} FROM PUBLIC`,
  ];
}

/** For initdb. The templates get the locale, so every later database has it too. */
export function icuOptions(locale: string | null | undefined): string[] {
  return locale ? ["--locale-provider=icu", `--icu-locale=${locale}`] : [];
}

/** Sorts by code point, so that a new libc cannot reorder an index. */
async function neutralLocale(): Promise<string> {
  const installed = await runProgram("locale", ["-a"]).catch(() => "");
  return /^C\.utf-?8$/im.exec(installed)?.[0] ?? "C";
}
