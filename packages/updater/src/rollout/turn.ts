// One instance's turn: look at it afresh, update it if that is still right, and write down what came of it.

import type { UpdateDeps, WorkerDeps } from "@howdah/broker";
import {
  type Broker,
  type Instance,
  nodesOf,
  type Operation,
  operationRequestedBy,
  readInstance,
  runToEnd,
  takeSnapshot,
  updateInstance,
} from "@howdah/broker";
import { describeError, HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import { stopRun } from "../runs/end.ts";
import { actorOf, describeRun, lockRun, type RolloutTarget, type Run, runs, targets } from "../runs/store.ts";
import { BLOCKED, DELETED, judge, STOPPED, UP_TO_DATE } from "../selection/judge.ts";
import { openObserver } from "../selection/observe.ts";
import { retryAt } from "../selection/order.ts";
import { rulesOf } from "../selection/select.ts";
import { recordPostponements, type TargetState, targetStateOf } from "./targets.ts";

interface Turn {
  run: Run;
  target: RolloutTarget;
  /** Such as "3 of 12". */
  place: string;
  signal: AbortSignal;
}

interface Result extends TargetState {
  busy_since?: Date;
  /** The update itself was tried, so the result says something about it. Only then does a canary count. */
  tried?: boolean;
}

export async function updateTarget(broker: WorkerDeps, turn: Turn): Promise<void> {
  const { db } = broker;
  const { run, target } = turn;
  const instance = await readInstance(db, target.deployment);
  const begun =
    (await operationRequestedBy(db, target.deployment, actorOf(run))) ?? (await begin(broker, turn, instance));
  const result = "id" in begun ? await follow(broker, turn, instance, begun) : begun;
  await recordResult(db, turn, instance, result);
}

async function begin(broker: UpdateDeps, turn: Turn, instance: Instance): Promise<Operation | Result> {
  const { run, target, signal } = turn;
  if (run.stop) return ending("skipped", run.stop.reason);
  const rules = rulesOf(run);
  try {
    const snapshot = await takeSnapshot(broker);
    const [observed] = await (await openObserver(broker, snapshot))([instance]);
    if (!observed) return ending("skipped", DELETED);
    const verdict = judge(observed.facts, rules);
    if (verdict.action === "retry") return comeBackLater(broker, turn, instance);
    if (verdict.action !== "update") return targetStateOf(verdict);

    signal.throwIfAborted();
    const { deployment } = instance;
    await targets(broker.db).where({ deployment, run_id: run.id }).update({ detail: verdict.detail });
    target.detail = verdict.detail;
    const operation = await updateInstance(broker, instance, {
      requestedBy: actorOf(run),
      runByCaller: true,
      force: rules.force,
      recreate: rules.strategy === "recreate",
      snapshot,
    });
    return operation ?? ending("skipped", UP_TO_DATE);
  } catch (error) {
    if (!(error instanceof HowdahError)) throw error;
    if (error.code === "NoSuchInstance") return ending("skipped", DELETED);
    if (error.code === "MaintenanceBlocked") return ending("skipped", BLOCKED);
    if (error.code === "InstanceStopped") return ending("skipped", STOPPED);
    if (error.code === "ConcurrencyError") return comeBackLater(broker, turn, instance);
    // A refusal is about this instance, such as its stopped nodes, and not about the update.
    return { ...ending("failed", describeError(error)), tried: error.kind !== "refused" };
  }
}

async function comeBackLater(
  { db, settings }: Pick<Broker, "db" | "settings">,
  { run, target }: Turn,
  instance: Instance,
): Promise<Result> {
  const seconds = settings.maintenance.errands.busy_timeout_seconds;
  const now = new Date();
  const since = target.busy_since ?? now;
  const at = retryAt(since, now, seconds * 1000);
  if (!at) return ending("skipped", `It was still busy with another operation after ${seconds} s.`);
  if (!target.busy_since) await describeRun(db, run.id, `${labelOf(instance)} is busy, and will be tried again`);
  return { state: "pending", detail: target.detail, due_at: at, busy_since: since };
}

async function follow(broker: WorkerDeps, turn: Turn, instance: Instance, operation: Operation): Promise<Result> {
  const { run, target, place, signal } = turn;
  const heading = `Updating ${labelOf(instance)} (${place}${target.canary ? ", a canary" : ""})`;
  let shown: string | undefined;
  const ended = await runToEnd(broker, operation, signal, async ({ steps }) => {
    // Written only when it changes, so that updates which run side by side do not keep overwriting each other.
    const description = [heading, ...steps.slice(-1).map(({ text }) => text)].join(": ");
    if (description !== shown) await describeRun(broker.db, run.id, description);
    shown = description;
  });
  if (ended.state === "succeeded") return { ...ending("updated", target.detail), tried: true };
  if (ended.blocked) return ending("skipped", BLOCKED);
  const hasStoppedNode = (await nodesOf(broker.deployer, instance).catch(() => [])).some(({ stopped }) => stopped);
  return { ...ending("failed", ended.description), tried: !hasStoppedNode };
}

/** One transaction, so that no crash can part a failed canary from the stop that it causes. */
async function recordResult(db: Knex, { run, target }: Turn, instance: Instance, result: Result): Promise<void> {
  const { tried = false, busy_since = null, ...targetState } = result;
  const { deployment } = target;
  const canary = target.canary && tried;
  await db.transaction(async (trx) => {
    const { canaries_left } = await lockRun(trx, run.id);
    await recordPostponements(trx, run, [{ deployment, ...targetState }]);
    const changed = await targets(trx)
      .where({ deployment, run_id: run.id, state: "updating" })
      .update({ ...targetState, busy_since, canary, reviewed_for: null });
    if (!canary || changed === 0) return;
    if (targetState.state === "updated") {
      await runs(trx)
        .where({ id: run.id })
        .update({ canaries_left: canaries_left - 1 });
    } else {
      const reason = `The run stopped, because the canary ${labelOf(instance)} failed.`;
      await stopRun(trx, run.id, { state: "failed", reason });
    }
  });
}

function ending(state: "updated" | "skipped" | "failed", detail: string): TargetState {
  return { state, detail, due_at: null };
}

function labelOf({ name, id }: Instance): string {
  return name ?? id;
}
