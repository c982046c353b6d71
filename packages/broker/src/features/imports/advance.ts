// The primary runs an import by itself. The broker hands it over, again after each change of primary, and records how it
// ends. Every call to the primary may be repeated and only one ending is stored, so requests and workers need no lock.
import { isDeepStrictEqual } from "node:util";
import { asSentence, describeError, HowdahError, hasImportEnded, type ImportProgress } from "@howdah/contracts";
import type { Cluster } from "@howdah/deployer";
import type { Broker } from "../../broker.ts";
import { storable } from "../../input.ts";
import { wantBackup } from "../../store/backups.ts";
import { recordEvent } from "../../store/events.ts";
import { type Import, imports, openSpec, runningImports } from "../../store/imports.ts";
import { cleanSource } from "./clean-source.ts";
import { describeLeftover, describeStep } from "./describe.ts";

type Deps = Pick<Broker, "db" | "vault">;

interface Ending {
  state: Exclude<Import["state"], "in progress">;
  outcome: string;
  /** Whether the source may still have the slot. */
  isLeft: boolean;
  progress?: ImportProgress;
}

const FORGOTTEN = "The instance has lost its record of the import, as after a recovery onto older data.";

/** Does what is due for a running import, and gives its row with the newest progress. */
export async function advanceImport(
  broker: Deps,
  cluster: Cluster,
  row: Import,
  signal?: AbortSignal,
): Promise<Import> {
  try {
    return await recordProgress(broker, row, await askPrimary(broker, cluster, row, signal));
  } catch (error) {
    signal?.throwIfAborted();
    if (!(error instanceof HowdahError)) throw error;
    const cause = asSentence(describeError(error));
    if (!row.progress && error.kind !== "unavailable" && error.kind !== "failed") {
      return endImport(broker, row, { state: "failed", outcome: `The import failed: ${cause}`, isLeft: false });
    }
    const trouble = storable(cause);
    if (trouble !== row.trouble) await runningImports(broker.db).where({ id: row.id }).update({ trouble });
    return { ...row, trouble };
  }
}

async function askPrimary(
  { vault }: Deps,
  { imports: primary }: Cluster,
  row: Import,
  signal?: AbortSignal,
): Promise<ImportProgress> {
  const spec = openSpec(vault, row);
  const order = { id: row.id, source: spec.source };
  if (row.cancelled_by) return primary.cancel(order, signal);
  if (!row.progress) return primary.start({ ...spec, ...order }, signal);
  const latest = await primary.progress(signal);
  if (latest?.id === row.id && !latest.needs_source) return latest;
  const resumed = await primary.resume(order, signal);
  const error = { code: "ImportLost", message: FORGOTTEN };
  return resumed ?? { ...row.progress, phase: "failed", error, left_on_source: row.online };
}

/** Counts and lag change all the time and are read from the primary on request, so they alone cause no write. */
export async function recordProgress(broker: Deps, row: Import, progress: ImportProgress): Promise<Import> {
  if (hasImportEnded(progress.phase)) return endImport(broker, row, endingOf(progress));
  const gistOf = (each: ImportProgress | null): unknown =>
    each && [describeStep({ progress: each, cancelled_by: null }), each.problem, each.schema_changes, each.warnings];
  if (row.trouble || !isDeepStrictEqual(gistOf(row.progress), gistOf(progress))) {
    await runningImports(broker.db).where({ id: row.id }).update({ progress, trouble: null });
  }
  return { ...row, progress, trouble: null };
}

function endingOf(progress: ImportProgress): Ending {
  const { phase, error, tables, left_on_source: isLeft } = progress;
  const common = { progress, isLeft };
  if (phase === "cancelled") return { ...common, state: "cancelled", outcome: "The import is cancelled." };
  if (phase === "failed") {
    return {
      ...common,
      state: "failed",
      outcome: `The import failed: ${asSentence(error?.message ?? "no cause is known")}`,
    };
  }
  const count = tables.length === 1 ? "1 table" : `${tables.length} tables`;
  return { ...common, state: "succeeded", outcome: `The import of ${count} is done.` };
}

/** Erases the source's password, after a last try at what is left there. Gives the ending that was stored first. */
export async function endImport({ db, vault }: Deps, row: Import, ending: Ending): Promise<Import> {
  const { id, deployment } = row;
  const { state, progress } = ending;
  // A primary on older data answers a cancel from a blank record, which knows of no slot.
  const isForgotten = row.progress?.left_on_source === true && progress?.online === false;
  const left_on_source = (ending.isLeft || isForgotten) && !(await cleanSource(id, openSpec(vault, row).source));
  const outcome = [storable(ending.outcome), ...(left_on_source ? [describeLeftover(id)] : [])].join(" ");
  return db.transaction(async (trx) => {
    const [ended] = await runningImports(trx)
      .where({ id })
      .update({ state, outcome, progress, left_on_source, sealed_spec: null, trouble: null, finished_at: trx.fn.now() })
      .returning("*");
    if (!ended) return (await imports(trx).where({ id }).first()) ?? row;
    const canceller = state === "cancelled" ? ended.cancelled_by : null;
    await recordEvent(trx, {
      deployment,
      actor: canceller ?? ended.requested_by,
      action: canceller ? "cancel-import" : "import",
      outcome: canceller || state === "succeeded" ? "succeeded" : "failed",
      detail: [outcome, ...(state === "succeeded" ? (progress?.warnings ?? []) : [])].join(" "),
    });
    // No backup from during the import can be restored by itself.
    if (state === "succeeded" && ended.source !== null) await wantBackup(trx, deployment);
    return ended;
  });
}
