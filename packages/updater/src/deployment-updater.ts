// The errand deployment-updater: choose the outdated instances, then update one after the other. Each outcome is
// stored as it is known, so a run that is taken up again goes on where it stopped.
import {
  type Broker,
  type Operation,
  operationRequestedBy,
  outdatedInstances,
  readInstance,
  runToEnd,
  updateInstance,
} from "@howdah/broker";
import { describeError, type ErrandReport, HowdahError } from "@howdah/contracts";
import { describeRun, endRun, type Run, reportOf, runs, type Target, targets } from "./runs.ts";

export const DEPLOYMENT_UPDATER = "deployment-updater";

type Result = Pick<Target, "outcome" | "detail">;

export async function updateFleet(broker: Broker, runId: string, signal: AbortSignal): Promise<void> {
  const { db, logger } = broker;
  const run = await runs(db).where({ id: runId, state: "in progress" }).first();
  if (!run) return;
  try {
    if (!run.selected) await selectTargets(broker, run);
  } catch (error) {
    // Any other error is the control database's, and the run is tried again.
    if (!(error instanceof HowdahError)) throw error;
    return endRun(db, runId, "failed", `The errand could not run: ${describeError(error)}`);
  }

  const all = await targets(db).where({ run_id: runId }).orderBy("position");
  for (const target of all.filter(({ outcome }) => outcome === null)) {
    signal.throwIfAborted();
    const result = await updateTarget(broker, target, all.length, signal);
    await targets(db).where({ run_id: runId, position: target.position }).whereNull("outcome").update(result);
  }
  const report = await reportOf(db, runId);
  await endRun(db, runId, report.failed.length > 0 ? "failed" : "succeeded", summarize(report));
  logger.info({ errand: run.errand, run: runId }, summarize(report));
}

/** The oldest instance first. */
async function selectTargets(broker: Broker, { id }: Run): Promise<void> {
  await describeRun(broker.db, id, "Looking for outdated instances");
  const found: { deployment: string; createdMs: number }[] = [];
  for await (const { instance } of outdatedInstances(broker)) {
    found.push({ deployment: instance.deployment, createdMs: instance.created_at.getTime() });
  }
  const rows = found
    .sort((a, b) => a.createdMs - b.createdMs)
    .map(({ deployment }, index) => ({ run_id: id, position: index + 1, deployment }));
  await broker.db.transaction(async (trx) => {
    await trx.batchInsert("errand_targets", rows);
    await runs(trx).where({ id }).update({ selected: true });
  });
}

async function updateTarget(broker: Broker, target: Target, total: number, signal: AbortSignal): Promise<Result> {
  const { db } = broker;
  const instance = await readInstance(db, target.deployment);
  const requestedBy = `errand ${DEPLOYMENT_UPDATER}, run ${target.run_id}`;
  let operation: Operation | null;
  try {
    operation =
      (await operationRequestedBy(db, target.deployment, requestedBy)) ??
      (await updateInstance(broker, instance, { requestedBy, runByCaller: true }));
  } catch (error) {
    if (!(error instanceof HowdahError)) throw error;
    if (error.kind === "not-found") return { outcome: "skipped", detail: "It was deleted." };
    if (error.code === "ConcurrencyError") return { outcome: "skipped", detail: error.message };
    return { outcome: "failed", detail: describeError(error) };
  }
  if (!operation) return { outcome: "skipped", detail: "It is already up to date." };

  const heading = `Updating ${instance.name ?? instance.id} (${target.position} of ${total})`;
  const { state, description } = await runToEnd(broker, operation, signal, ({ steps }) =>
    describeRun(db, target.run_id, [heading, ...steps.slice(-1)].join(": ")),
  );
  return state === "succeeded" ? { outcome: "updated", detail: "" } : { outcome: "failed", detail: description };
}

function summarize({ updated, skipped, failed }: ErrandReport): string {
  if (updated.length + skipped.length + failed.length === 0) return "No instance is outdated.";
  return `${updated.length} updated, ${skipped.length} skipped, ${failed.length} failed.`;
}
