import { join } from "node:path";
import type { AgentConfig, Verification } from "@howdah/contracts";
import { planRestore, readHoldings, runProgram } from "@howdah/host";
import * as z from "zod";
import { appDatabases, inAppDatabase } from "../apps/connect.ts";
import { backrestOf } from "../archive/settings.ts";
import { inOwnDatabase, type Session } from "../postgres/session.ts";
import { replay } from "./replay.ts";
import { Scratch } from "./scratch.ts";

const APP_TABLES = `
  SELECT oid::regclass::text AS name FROM pg_class
  WHERE relkind = 'r' AND relpersistence <> 't'
    AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`;

/** pgBackRest checks each file as it restores it. Then the WAL must replay, each table read, and each page add up. */
export async function verify(config: AgentConfig, folder: string, label: string): Promise<Verification> {
  const backrest = backrestOf(config);
  const plan = planRestore(await readHoldings(backrest), { label });
  const scratch = await Scratch.make(config, folder);
  await replay(scratch, backrest, plan);
  const contents = { tables: 0, rows: 0, size_bytes: 0 };
  for (const database of await inOwnDatabase(scratch, appDatabases)) {
    const read = await inAppDatabase(scratch, database, "catalog", readTables);
    for (const figure of ["tables", "rows", "size_bytes"] as const) contents[figure] += read[figure];
  }
  await scratch.stop();
  await runProgram(join(config.bin_dir, "pg_checksums"), ["--check", scratch.data]);
  return { label, ...contents };
}

async function readTables(session: Session): Promise<Omit<Verification, "label">> {
  const measure = async (query: string): Promise<number> => (await session.row(z.object({ n: z.number() }), query)).n;
  const tables = await session.names(APP_TABLES);
  let rows = 0;
  // COPY of a plain table evaluates nothing. A SELECT is planned, which runs the functions in its index expressions.
  for (const name of tables) rows += await session.count(`COPY ${name} TO '/dev/null'`);
  const size_bytes = await measure("SELECT pg_database_size(current_database())::float8 AS n");
  return { tables: tables.length, rows, size_bytes };
}
