// How an import reads: in its own status, and among the instance's warnings.
import { type ImportPhase, type ImportProgress, type ImportStatus, importSlotName } from "@howdah/contracts";
import type { Knex } from "knex";
import { type Import, latestImport } from "../../store/imports.ts";
import { hidePaths } from "../hide-paths.ts";

const STEPS: Record<ImportPhase, string> = {
  checking: "Checking the source",
  schema: "Copying the schema",
  copying: "Copying the tables",
  indexing: "Building indexes and constraints",
  "catching-up": "Catching up with the source",
  comparing: "Comparing the rows",
  following: "Following the source, and ready for the cutover",
  finishing: "Apps can write. Refreshing materialized views and statistics",
  done: "Ending",
  undoing: "Emptying the database and cleaning the source",
  cancelled: "Ending",
  failed: "Ending",
};

const DISMISS = 'Start another, or end this warning with "howdah import cancel".';
const NAMED_CHANGES = 5;
/** Howdah cannot see a slot being dropped by hand, so its warning has to end by itself. */
const LEFTOVER_WARNING_MS = 7 * 86_400_000;

export function presentImport(row: Import): ImportStatus {
  const { id, state, online, source, requested_by, progress } = row;
  const live = state === "in progress" ? progress : null;
  return {
    id,
    state,
    phase: phaseOf(row),
    description: row.outcome ?? describeStep(row),
    source,
    online,
    tables: progress?.tables ?? [],
    lag_bytes: live?.lag_bytes ?? null,
    lag_ms: live?.lag_ms ?? null,
    compared_at: progress?.compared_at ?? null,
    schema_changes: live?.schema_changes ?? [],
    problem: problemOf(row),
    warnings: progress?.warnings ?? [],
    cleanup_sql: row.left_on_source ? cleanupSql(id) : null,
    requested_by,
    created_at: row.created_at.toISOString(),
    cut_over_at: row.cut_over_at?.toISOString() ?? null,
    finished_at: row.finished_at?.toISOString() ?? null,
  };
}

export function forDevelopers(status: ImportStatus): ImportStatus {
  const { description, problem, warnings } = status;
  return {
    ...status,
    description: hidePaths(description),
    problem: problem && hidePaths(problem),
    warnings: warnings.map(hidePaths),
  };
}

export function describeStep({ progress, cancelled_by }: Pick<Import, "progress" | "cancelled_by">): string {
  if (cancelled_by) return STEPS.undoing;
  if (!progress) return "Waiting for the primary";
  const { phase, tables } = progress;
  return phase === "copying" ? `${STEPS.copying} (${copiedTables(progress)} of ${tables.length})` : STEPS[phase];
}

export function describeLeftover(id: string): string {
  return `The source could not be cleaned, and keeps WAL for the import's slot until its disk is full. Run there: ${cleanupSql(id)}`;
}

export async function importWarnings(db: Knex, deployment: string): Promise<string[]> {
  const row = await latestImport(db, deployment);
  if (!row) return [];
  if (row.finished_at) {
    const isRecent = Date.now() - row.finished_at.getTime() < LEFTOVER_WARNING_MS;
    if (row.left_on_source) return isRecent ? [`The import has ended. ${describeLeftover(row.id)}`] : [];
    return row.state === "failed" && isRecent && !row.cancelled_by ? [`${row.outcome} ${DISMISS}`] : [];
  }
  const problem = problemOf(row);
  const changes = row.progress?.schema_changes ?? [];
  return [
    problem && `The import is held up. ${problem}${row.online ? " The source keeps its WAL meanwhile." : ""}`,
    changes.length > 0 &&
      `The import cannot be cut over, since the source's schema has changed: ${changes.slice(0, NAMED_CHANGES).join(", ")}. Undo that, or cancel and start again.`,
  ].filter((warning) => typeof warning === "string");
}

function phaseOf({ state, cancelled_by, progress }: Import): ImportPhase | null {
  if (state !== "in progress") return state === "succeeded" ? "done" : state;
  return cancelled_by ? "undoing" : (progress?.phase ?? null);
}

function problemOf({ state, trouble, progress }: Import): string | null {
  return state === "in progress" ? (trouble ?? progress?.problem ?? null) : null;
}

function copiedTables({ tables }: ImportProgress): number {
  return tables.filter(({ state }) => state === "copied" || state === "compared").length;
}

function cleanupSql(id: string): string {
  const name = importSlotName(id);
  return `select pg_drop_replication_slot(slot_name) from pg_replication_slots where slot_name = '${name}'; drop publication if exists ${name};`;
}
