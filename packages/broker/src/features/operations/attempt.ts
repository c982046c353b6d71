import { setTimeout as sleep } from "node:timers/promises";
import { describeError, type Progress } from "@howdah/contracts";
import type { TaskContext } from "@howdah/deployer";
import { layout, type StepLog } from "@howdah/deployer";
import type { Logger } from "@howdah/host";
import type { Knex } from "knex";
import type { Broker } from "../../broker.ts";
import { storable } from "../../input.ts";
import { bindings } from "../../store/bindings.ts";
import { recordEvent } from "../../store/events.ts";
import { changeInstance, type Instance, lockInstance, readInstance } from "../../store/instances.ts";
import { type Operation, runningOperations } from "../../store/operations.ts";
import { countOperation } from "../monitoring/operation-times.ts";
import { actionOf } from "./describe.ts";

/** One worker's go at an operation. Its writes count only while the operation runs and no later attempt has begun. */
export interface Attempt {
  operation: Operation;
  instance: Instance;
  task: TaskContext;
  /** Notes the cause, so that an attempt after a crash goes on undoing. */
  recordFailure(failure: string): Promise<void>;
  /** Notes a step that an attempt after a crash must not repeat. Throws if this attempt is no longer the one. */
  recordMilestone(milestone: "approved" | "data_replaced", trx?: Knex): Promise<void>;
}

export interface Outcome {
  operation: Pick<Operation, "state" | "description"> &
    Partial<Pick<Operation, "instance_usable" | "result" | "upgrade_check" | "blocked" | "remarks">>;
  instance: Partial<Instance>;
}

const WATCH_MS = 200;
/** The count keeps it rising when the clock is set back, and the clock when the control database is restored. */
const NEXT_GENERATION = `greatest(
  floor(extract(epoch from clock_timestamp()) * 1000),
  (select max(generation) + 1 from operations where deployment = ?))`;

/** Takes the instance's running operation, if it has one, and stores what `perform` makes of it. */
export async function attemptOperation(
  { db, logger }: Pick<Broker, "db" | "logger">,
  deployment: string,
  lockSignal: AbortSignal,
  perform: (attempt: Attempt) => Promise<Outcome>,
): Promise<void> {
  lockSignal.throwIfAborted();
  const [operation] = await runningOperations(db)
    .where({ deployment })
    .update({ attempt: db.raw("attempt + 1"), generation: db.raw(NEXT_GENERATION, [deployment]) })
    .returning("*");
  if (!operation) return;
  const instance = await readInstance(db, deployment);
  const log = logger.child({ instance: instance.id, deployment, operation: operation.id, type: operation.type });
  log.info({ requested_by: operation.requested_by, attempt: operation.attempt }, "Operation begins");

  const over = new AbortController();
  const signal = AbortSignal.any([lockSignal, over.signal]);
  const progress = recordProgress(db, operation, log);
  void watch(db, operation, over);
  // A step may fail only because the control database went away, and hear of that a moment before the lock does.
  const confirmOwnership = async (): Promise<void> => {
    if (!(await isOwn(db, operation))) over.abort();
    signal.throwIfAborted();
  };
  const recordFailure = async (failure: string): Promise<void> => {
    await confirmOwnership();
    await ownRow(db, operation).update({ failure: storable(failure) });
  };
  const recordMilestone: Attempt["recordMilestone"] = async (milestone, trx = db) => {
    if ((await ownRow(trx, operation).update({ [milestone]: true })) === 0) over.abort();
    signal.throwIfAborted();
  };
  const stepLog: StepLog = {
    async latest() {
      await confirmOwnership();
      return layout.nullable().parse((await ownRow(db, operation).first("layout"))?.layout ?? null);
    },
    async append(next) {
      if ((await ownRow(db, operation).update({ layout: next })) === 0) over.abort();
      signal.throwIfAborted();
    },
  };
  try {
    if (operation.attempt > 1) progress.add("Resuming after an interruption");
    const token = { operation: operation.id, attempt: operation.attempt, generation: operation.generation };
    const task = { contextId: operation.id, token, stepLog, signal, progress: progress.add };
    const outcome = await perform({ operation, instance, task, recordFailure, recordMilestone });
    await progress.written();
    if (outcome.operation.state === "failed") await confirmOwnership();
    if (await finish(db, operation, instance, outcome)) {
      log[outcome.operation.state === "failed" ? "error" : "info"](outcome.operation.description);
    }
  } catch (error) {
    if (!over.signal.aborted) throw error;
    log.info("Operation was cancelled or taken over");
  } finally {
    over.abort();
  }
}

function finish(db: Knex, operation: Operation, instance: Instance, outcome: Outcome): Promise<boolean> {
  const { deployment } = operation;
  return db.transaction(async (trx) => {
    // The instance first, as requests lock it, so that the two cannot deadlock.
    await lockInstance(trx, instance);
    const { description, remarks = [] } = outcome.operation;
    const ending = { ...outcome.operation, description: storable(description), remarks: remarks.map(storable) };
    if ((await ownRow(trx, operation).update({ ...ending, secrets: null, finished_at: trx.fn.now() })) === 0)
      return false;
    await changeInstance(trx, deployment, outcome.instance);
    await countOperation(trx, operation.id);
    await recordEvent(trx, {
      deployment,
      actor: operation.requested_by,
      action: actionOf(operation),
      outcome: ending.blocked ? "refused" : ending.state === "succeeded" ? "succeeded" : "failed",
      detail: ending.description,
    });
    if (outcome.instance.state === "deleted") await bindings(trx).where({ deployment }).delete();
    return true;
  });
}

/** Progress is written in order, beside the work. A line that cannot be written does not fail the operation. */
function recordProgress(
  db: Knex,
  operation: Operation,
  log: Logger,
): { add: TaskContext["progress"]; written(): Promise<unknown> } {
  let writing: Promise<unknown> = Promise.resolve();
  const waiting: Progress[] = [];
  const write = async (): Promise<unknown> => {
    const added = waiting.splice(0);
    return ownRow(db, operation).update({
      description: added.at(-1)?.text ?? "",
      steps: db.raw("steps || ?::jsonb", [JSON.stringify(added)]),
    });
  };
  return {
    add(reported) {
      const step = typeof reported === "string" ? { text: reported } : reported;
      log.info(step.text);
      // A write that has not begun takes this step along.
      if (waiting.push({ ...step, text: storable(step.text) }) > 1) return;
      writing = writing
        .then(write)
        .catch((error: unknown) => log.warn(`Cannot record a step: ${describeError(error)}`));
    },
    written: () => writing,
  };
}

/** Aborts when a delete has cancelled the operation. The lock is what watches over the database's health. */
async function watch(db: Knex, operation: Operation, over: AbortController): Promise<void> {
  for (;;) {
    await sleep(WATCH_MS, undefined, { ref: false });
    if (over.signal.aborted) return;
    if (!(await isOwn(db, operation).catch(() => true))) over.abort();
  }
}

async function isOwn(db: Knex, operation: Operation): Promise<boolean> {
  return (await ownRow(db, operation).pluck("id")).length > 0;
}

function ownRow(db: Knex, { id, attempt }: Operation): Knex.QueryBuilder<Operation, Operation[]> {
  return runningOperations(db).where({ id, attempt });
}
