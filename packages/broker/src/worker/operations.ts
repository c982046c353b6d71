import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "@howdah/contracts";
import type { Broker, OperationDeps, SourceDeps, WorkerDeps } from "../broker.ts";
import { type DurableWork, type RunningWorker, runLocked, startWorker } from "../features/durable-work.ts";
import { isBlocked } from "../features/maintenance/block.ts";
import { maintenanceBlocked } from "../features/maintenance/refusal.ts";
import type { Attempt, Outcome } from "../features/operations/attempt.ts";
import { attemptOperation } from "../features/operations/attempt.ts";
import { changeInstance, lockInstance } from "../store/instances.ts";
import { noSuchOperation, type Operation, operations, runningOperations } from "../store/operations.ts";
import { perform } from "./perform.ts";

type Polled = Pick<Operation, "state" | "description" | "steps" | "blocked">;

const CONCURRENCY = 8;
const POLL_MS = 200;

export function startOperationWorker(broker: Broker): Promise<RunningWorker> {
  return startWorker(broker, operationWork(broker));
}

/** Runs an operation here, or waits for the worker that has it. `observe` sees its progress. */
export async function runToEnd(
  broker: WorkerDeps,
  { id, deployment }: Operation,
  signal: AbortSignal,
  observe: (progress: Polled) => Promise<void>,
): Promise<Polled> {
  let turn: Promise<void> | null = null;
  try {
    for (let isFirst = true; ; isFirst = false) {
      const progress = await operations(broker.db).where({ id }).first("state", "description", "steps", "blocked");
      if (!progress) throw noSuchOperation();
      if (progress.state !== "in progress") return progress;
      turn ??= runLocked(broker, operationWork(broker), deployment, signal).then(() => {
        turn = null;
      });
      await observe(progress);
      const pause = sleep(POLL_MS, undefined, { signal });
      // Only the first turn's end cuts the pause short, so that one which keeps failing is not tried without rest.
      await (isFirst ? Promise.race([turn, pause]) : pause);
    }
  } finally {
    await turn;
  }
}

/** The unit of work, and so of locking, is the instance. */
function operationWork(broker: WorkerDeps): DurableWork {
  return {
    queue: broker.operations,
    concurrency: CONCURRENCY,
    unfinished: () =>
      runningOperations(broker.db).where({ run_by_caller: false }).orderBy("position").pluck("deployment"),
    run: (deployment, signal) =>
      attemptOperation(broker, deployment, signal, (attempt) => startUnlessBlocked(broker, attempt)),
  };
}

/**
 * An update passes the block once more, since one may have been set while it waited. From then on it runs to its end,
 * also after a crash: stopping halfway would leave nodes that differ.
 */
async function startUnlessBlocked(broker: SourceDeps & OperationDeps, attempt: Attempt): Promise<Outcome> {
  const { db, settings } = broker;
  const { operation } = attempt;
  if (operation.type !== "update" || operation.approved) return perform(broker, attempt);

  const { secrets, target } = operation;
  const { pending = [], forced } = target;
  const { instance, blocked } = await db.transaction(async (trx) => {
    const instance = await lockInstance(trx, attempt.instance);
    if (pending.length > 0 && !forced && isBlocked(settings, instance, new Date())) return { instance, blocked: true };
    await attempt.recordMilestone("approved", trx);
    if (secrets) await changeInstance(trx, instance.deployment, { secrets });
    return { instance: { ...instance, secrets: secrets ?? instance.secrets }, blocked: false };
  });
  if (!blocked) return perform(broker, { ...attempt, instance });

  const description = `Nothing was changed. ${describeError(maintenanceBlocked(settings, instance, pending))}`;
  return {
    operation: { state: "failed", description, instance_usable: true, blocked: true },
    instance: { state: "provisioned" },
  };
}
