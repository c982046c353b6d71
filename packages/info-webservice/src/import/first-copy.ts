// Copies the source as one snapshot sees it: the tables, their rows in parallel, then indexes, constraints and rights.

import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, HowdahError, importSlotName } from "@howdah/contracts";
import * as z from "zod";
import { prepareDatabase } from "../apps/prepare.ts";
import { removeTree, storeOf } from "../data/store.ts";
import { OWNER_ROLE } from "../postgres/roles.ts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import {
  isRewrittenSinceSnapshot,
  readColumnVersions,
  readDefinitions,
  readExtensions,
  readMaterializedViews,
  readSequenceValues,
  readTables,
  USERS_SCHEMAS,
} from "./catalog.ts";
import { checkImport } from "./check.ts";
import { type ImportJob, onTarget, shareOut } from "./job.ts";
import { CopyPrograms } from "./programs.ts";
import { cleanSource, publishTables, readPublishedOids, withNewSlot } from "./publication.ts";
import type { ImportRecord } from "./record.ts";
import { readRights } from "./rights.ts";
import { connectToSource, formatLsn } from "./source.ts";
import { claimDatabase, emptyDatabase, guardTables, installExtensions, POSITION_TABLE } from "./target.ts";

/** Triggers and rules that would fire although the source sends their effects: how to silence each, and how to undo that. */
const ALWAYS_FIRING = `
  SELECT format('ALTER TABLE ONLY %s DISABLE %s %I', relation::regclass, kind, name) AS silence,
    format('ALTER TABLE ONLY %s ENABLE %s %s %I', relation::regclass, CASE mode WHEN 'A' THEN 'ALWAYS' ELSE 'REPLICA' END, kind, name) AS revive
  FROM (SELECT tgrelid, 'TRIGGER', tgname, tgenabled FROM pg_trigger UNION ALL SELECT ev_class, 'RULE', rulename, ev_enabled FROM pg_rewrite)
    AS firing (relation, kind, name, mode)
  WHERE mode IN ('A', 'R') AND relation IN (SELECT oid FROM pg_class WHERE relkind = 'r')`;

/** It holds the source's schema and large objects during the first copy. */
export function importFolder(config: AgentConfig): string {
  return join(storeOf(config), "importing");
}

/** Whatever an earlier attempt has left is removed first. */
export async function copySource(job: ImportJob): Promise<void> {
  const { server, source, signal, record } = job;
  const { id, database, online } = record;
  await job.save({ phase: "checking", tables: [], compared_at: null });
  if (record.left_on_source) await cleanSource(source, id, signal);
  if (record.claim) await emptyDatabase(server, database, record.claim);
  await job.save({ claim: null, left_on_source: false });

  const { findings } = await checkImport(server, { ...record, source }, signal);
  const sentences = (severity: string): string[] =>
    findings.flatMap((each) => (each.severity === severity ? `${each.message} ${each.cure}` : []));
  if (sentences("blocking").length > 0)
    throw new HowdahError("refused", "ImportBlocked", sentences("blocking").join(" "));
  const claim = await claimDatabase(server, database);
  await job.save({ phase: "schema", claim, warnings: sentences("warning"), left_on_source: online });

  const folder = importFolder(server.config);
  await removeTree(folder);
  await mkdir(folder, { mode: 0o700 });
  const { session } = await connectToSource(source, signal);
  try {
    await session.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    const startLsn = online ? await enterSlotSnapshot(job, session) : 0n;
    const [snapshot = ""] = await session.names("SELECT pg_export_snapshot() AS name");
    await copySnapshot(job, session, await CopyPrograms.prepare(job, folder, snapshot), startLsn);
  } finally {
    session.close();
    await removeTree(folder);
  }
}

async function enterSlotSnapshot(job: ImportJob, session: Session): Promise<bigint> {
  await publishTables(job);
  return withNewSlot(job, { isTemporary: false }, async ({ snapshot, lsn }) => {
    await session.run(`SET TRANSACTION SNAPSHOT '${snapshot}'`);
    return lsn;
  });
}

/** `held` is on the source, in the snapshot. It locks no table for long, so it holds up no TRUNCATE and no writer behind one. */
async function copySnapshot(job: ImportJob, held: Session, programs: CopyPrograms, startLsn: bigint): Promise<void> {
  const { server, record } = job;
  const { database, online } = record;
  const rights = await withoutKeepingLocks(held, () => readRights(held, record, database));
  const extensions = await readExtensions(held);
  const schemas = await held.names(`SELECT quote_ident(nspname) AS name FROM ${USERS_SCHEMAS}`);
  await job.save(await withoutKeepingLocks(held, () => readPlan(held, record)));
  await programs.dump();

  const unchecked = extensions.find(
    ({ name }) =>
      !record.allowed_extensions.includes(name) && !record.claim?.extensions.some((had) => had.name === name),
  );
  if (unchecked) throw changedMeanwhile(`The extension ${unchecked.name} was installed`);
  await runAll(job, [`SET ROLE ${OWNER_ROLE}`, ...schemas.map((name) => `CREATE SCHEMA IF NOT EXISTS ${name}`)]);
  await installExtensions(server, database, extensions);
  await programs.restore("pre-data");
  await guardTables(server, database);

  await job.save({ phase: "copying" });
  await shareOut(record.tables, async (tables) => {
    for (const table of tables) {
      table.state = "copying";
      table.copied_rows = await programs.copy(table);
      // An online import gets the TRUNCATE too, and compares the rows.
      if (!online && (await isRewrittenSinceSnapshot(held, table)))
        throw changedMeanwhile(`${table.name} was truncated or rewritten`);
      table.state = "copied";
    }
  });
  const sequences = await readSequenceValues(held);
  held.close();
  await programs.restore("data");

  await job.save({ phase: "indexing" });
  await programs.restore("post-data");
  const firing = online
    ? await onTarget(job, (session) =>
        session.rows(z.object({ silence: z.string(), revive: z.string() }), ALWAYS_FIRING),
      )
    : [];
  const position = `UPDATE ${POSITION_TABLE} SET lsn = '${formatLsn(startLsn)}'`;
  await runAll(job, [...rights.inDatabase, ...sequences, ...firing.map(({ silence }) => silence), position]);
  // The event triggers that keep read-only logins from writing functions were silent, like all others.
  await prepareDatabase(server, database, false);
  const last_statements = [...firing.map(({ revive }) => revive), ...rights.memberships];
  await job.save({ phase: online ? "catching-up" : "finishing", last_statements });
}

async function readPlan(held: Session, { id, online }: ImportRecord): Promise<Partial<ImportRecord>> {
  const tables = (await readTables(held)).map((table) => ({ ...table, state: "waiting" as const, copied_rows: 0 }));
  const plan = { tables, materialized_views: await readMaterializedViews(held) };
  if (!online) return plan;
  const published = await readPublishedOids(held, id);
  const late = tables.find(({ oid }) => !published.has(oid));
  if (late) throw changedMeanwhile(`${late.name} was made`);
  return {
    ...plan,
    definitions: await readDefinitions(held, importSlotName(id)),
    column_versions: await readColumnVersions(held),
  };
}

async function withoutKeepingLocks<T>(held: Session, read: () => Promise<T>): Promise<T> {
  await held.run("SAVEPOINT reading");
  const result = await read();
  await held.run("ROLLBACK TO reading");
  return result;
}

/** The record's next change waits for the standbys, and so for these. */
function runAll(job: ImportJob, statements: string[]): Promise<void> {
  const run = async (session: Session): Promise<void> => {
    for (const statement of statements) await session.count(statement);
  };
  return onTarget(job, run, { synchronous_commit: "local" });
}

function changedMeanwhile(what: string): HowdahError {
  return new HowdahError("unavailable", "SourceChanged", `${what} on the source while it was being copied.`, {
    hint: "Leave its schema alone until the import has ended.",
  });
}

/** Notes how far the tables in hand have come. Each COPY's statement begins with its table's name. */
export async function noteCopiedRows(server: Server, { database, tables }: ImportRecord): Promise<void> {
  const query = `SELECT query, tuples_processed::float8 AS rows FROM pg_stat_progress_copy AS copying JOIN pg_stat_activity USING (pid)
    WHERE copying.datname = $1`;
  const copying = z.object({ query: z.string().nullable(), rows: z.number() });
  const running = await (await server.session()).rows(copying, query, [database]);
  for (const table of tables.filter(({ state }) => state === "copying"))
    table.copied_rows =
      running.find(({ query }) => query?.startsWith(`COPY ${table.name} `))?.rows ?? table.copied_rows;
}
