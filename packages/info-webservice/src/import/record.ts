// What is known of an import is one row in the database `postgres`, which apps cannot change. It reaches the standbys in
// the WAL, in order with the data that it speaks of. It holds nothing of the source's login.
import { hasImportEnded, type ImportProgress, importedTable, importProgress, importSpec } from "@howdah/contracts";
import * as z from "zod";
import { commitOnMajority, explainFailedChange } from "../apps/commit.ts";
import { inOwnDatabase, type Postgres } from "../postgres/session.ts";
import { digests, sourceTable } from "./catalog.ts";
import { claim } from "./target.ts";

const TABLE = "howdah.imports";

const importRecord = z.object({
  ...importProgress.pick({
    id: true,
    phase: true,
    compared_at: true,
    error: true,
    warnings: true,
    left_on_source: true,
  }).shape,
  ...importSpec.omit({ source: true }).required().shape,
  /** Set once the database was found empty behind its guard. Only then may it be emptied. */
  claim: claim.nullable().default(null),
  tables: z.array(sourceTable.extend(importedTable.shape)).default([]),
  materialized_views: z.array(z.string()).default([]),
  /** To run just before apps are let in. */
  last_statements: z.array(z.string()).default([]),
  /** The source's, as they were copied. */
  definitions: digests.default({}),
  column_versions: digests.default({}),
});
export type ImportRecord = z.infer<typeof importRecord>;
export type RecordedTable = ImportRecord["tables"][number];

export function newRecord(
  fields: Pick<ImportRecord, "id" | "phase" | "database"> & Partial<ImportRecord>,
): ImportRecord {
  const blank = { online: false, roles: [], role_map: {}, allowed_extensions: [] };
  return importRecord.parse({
    ...blank,
    compared_at: null,
    error: null,
    warnings: [],
    left_on_source: false,
    ...fields,
  });
}

/** Without an id, the one that has not ended, or else the latest. */
export function loadRecord(postgres: Postgres, id?: string): Promise<ImportRecord | null> {
  return inOwnDatabase(postgres, async (session) => {
    if ((await session.run("SELECT WHERE to_regclass($1) IS NOT NULL", [TABLE])).length === 0) return null;
    const query = `SELECT record FROM ${TABLE} WHERE id = coalesce($1, id) ORDER BY has_ended, begun_at DESC LIMIT 1`;
    const [found] = await session.rows(z.object({ record: importRecord }), query, [id]);
    return found?.record ?? null;
  }).catch(explainFailedChange);
}

/** Returns once a majority holds it, and with it all that was written before. */
export function saveRecord(postgres: Postgres, record: ImportRecord): Promise<void> {
  const hasEnded = hasImportEnded(record.phase);
  const stored = hasEnded ? { ...record, definitions: {}, column_versions: {} } : record;
  return inOwnDatabase(postgres, (session) =>
    commitOnMajority(session, async () => {
      await session.run(`CREATE TABLE IF NOT EXISTS ${TABLE} (
        id text PRIMARY KEY, begun_at timestamptz NOT NULL DEFAULT now(), has_ended boolean NOT NULL, record json NOT NULL)`);
      await session.run(
        `INSERT INTO ${TABLE} (id, has_ended, record) VALUES ($1, $2, $3) ON CONFLICT (id) DO UPDATE SET has_ended = $2, record = $3`,
        [record.id, hasEnded, JSON.stringify(stored)],
      );
    }),
  ).catch(explainFailedChange);
}

/** The part of the progress that only a running import knows. */
export type LiveProgress = Pick<ImportProgress, "lag_bytes" | "lag_ms" | "schema_changes" | "problem">;

export function idleProgress(): LiveProgress {
  return { lag_bytes: null, lag_ms: null, schema_changes: [], problem: null };
}

export function progressOf(record: ImportRecord, live: LiveProgress | null): ImportProgress {
  const needs_source = !live && !hasImportEnded(record.phase);
  return importProgress.parse({ ...record, ...(live ?? idleProgress()), needs_source });
}
