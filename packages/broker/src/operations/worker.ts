import { setTimeout as sleep } from "node:timers/promises";
import type { Broker } from "../broker.ts";
import { type DurableWork, type RunningWorker, startWorker, takeTurn } from "../jobs/worker.ts";
import { attemptOperation } from "./attempt.ts";
import { startUnlessBlocked } from "./start.ts";
import { latestOperation, type Operation, runningOperations } from "./store.ts";

const CONCURRENCY = 8;
const POLL_MS = 200;

export function startOperationWorker(broker: Broker): Promise<RunningWorker> {
  return startWorker(broker, operationWork(broker));
}

/** Runs an operation here, or waits for the worker that has it. `observe` sees its progress. */
export async function runToEnd(
  broker: Broker,
  { id, deployment }: Operation,
  signal: AbortSignal,
  observe: (operation: Operation) => Promise<void>,
): Promise<Operation> {
  let turn: Promise<void> | null = null;
  try {
    for (;;) {
      const operation = await latestOperation(broker.db, deployment, { id });
      if (operation.state !== "in progress") return operation;
      turn ??= takeTurn(broker, operationWork(broker), deployment, signal).then(() => {
        turn = null;
      });
      await observe(operation);
      await sleep(POLL_MS, undefined, { signal });
    }
  } finally {
    await turn;
  }
}

/** The unit of work, and so of locking, is the instance. */
function operationWork(broker: Broker): DurableWork {
  return {
    queue: broker.operations,
    concurrency: CONCURRENCY,
    unfinished: () =>
      runningOperations(broker.db).where({ run_by_caller: false }).orderBy("position").pluck("deployment"),
    run: (deployment, signal) =>
      attemptOperation(broker, deployment, signal, (attempt) => startUnlessBlocked(broker, attempt)),
  };
}
