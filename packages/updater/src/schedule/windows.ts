// Updates that wait for a window. Each stays a target of the run that scheduled it, and that run goes on when it is
// due: so it keeps the run's limits, shows in its report, and ends with its cancellation or its failed canary.

import type { SourceDeps } from "@howdah/broker";
import { instances } from "@howdah/broker";
import { errorCode } from "@howdah/contracts";
import type { Knex } from "knex";
import { concludeRun } from "../runs/end.ts";
import { lockRun, type Run, runs, targets } from "../runs/store.ts";
import { whyNeedless } from "../selection/judge.ts";
import { openObserver } from "../selection/observe.ts";
import { rulesOf } from "../selection/select.ts";

const PAGE_SIZE = 200;
const UNIQUE_VIOLATION = "23505";

/** Has every scheduled update reviewed, as after a start, which may have brought another default window. */
export async function doubtSchedules(db: Knex): Promise<void> {
  await targets(db).where({ state: "scheduled" }).whereNotNull("reviewed_for").update({ reviewed_for: null });
}

/** Follows each instance that has changed: it may have another window, or have been updated or deleted. */
export async function reviewSchedules(broker: SourceDeps, signal: AbortSignal): Promise<void> {
  const { db } = broker;
  for (const id of await changedTargets(db).distinct().pluck("run_id")) {
    while ((await reviewPage(broker, id)) === PAGE_SIZE) signal.throwIfAborted();
  }
}

/** A block is left to the instance's turn, since it may be lifted before the window opens. */
async function reviewPage(broker: SourceDeps, id: string): Promise<number> {
  const { db } = broker;
  // As text, which keeps the microseconds. Read first, so that a change after it is reviewed again.
  const changed = await changedTargets(db)
    .where({ run_id: id })
    .limit(PAGE_SIZE)
    .select<{ deployment: string; seen: string }[]>(
      "instances.deployment",
      db.raw("instances.updated_at::text as seen"),
    );
  const seen = new Map(changed.map(({ deployment, seen }) => [deployment, seen]));
  const observe = await openObserver(broker);
  const observed = await observe(await instances(db).whereIn("deployment", [...seen.keys()]));
  await db.transaction(async (trx) => {
    const run = await lockRun(trx, id);
    for (const { instance, facts } of observed) {
      const needless = whyNeedless(facts, rulesOf(run));
      await targets(trx)
        .where({ deployment: instance.deployment, run_id: id, state: "scheduled" })
        .update({
          reviewed_for: trx.raw("?::timestamptz", [seen.get(instance.deployment) ?? null]),
          due_at: facts.windowOpensAt ?? new Date(),
          ...(needless && { state: "skipped", detail: needless }),
        });
    }
    if (run.state !== "in progress") await concludeRun(trx, id);
  });
  return changed.length;
}

/** Puts each due update back in line. Gives the runs that had ended, and now need a worker again. */
export async function releaseDueUpdates(db: Knex, now: Date): Promise<Run[]> {
  const waiting = await scheduledTargets(db)
    .where("due_at", "<=", now)
    .groupBy("run_id")
    .orderByRaw("min(due_at)")
    .pluck("run_id");
  const reopened: Run[] = [];
  for (const id of waiting) {
    try {
      const run = await db.transaction((trx) => release(trx, id, now));
      if (run) reopened.push(run);
    } catch (error) {
      // Another run of the errand began at this very moment.
      if (errorCode(error) !== UNIQUE_VIOLATION) throw error;
    }
  }
  return reopened;
}

async function release(trx: Knex.Transaction, id: string, now: Date): Promise<Run | null> {
  const run = await lockRun(trx, id);
  const another = await runs(trx).where({ errand: run.errand, state: "in progress" }).whereNot({ id }).first("id");
  if (another || run.stop) return null;
  const released = await targets(trx)
    .where({ run_id: id, state: "scheduled" })
    .where("due_at", "<=", now)
    .update({ state: "pending", due_at: null });
  if (released === 0 || run.state === "in progress") return null;
  // With canaries anew: what is pending may have changed since the last ones.
  await runs(trx).where({ id }).update({
    state: "in progress",
    description: "A window has opened",
    canaries_left: run.options.canaries,
    finished_at: null,
  });
  return run;
}

/**
 * An instance that this run has chosen no longer waits in earlier runs of the same strategy. So a daily run does not
 * pile up schedules, and an older run does not carry on with an update whose canary has since failed.
 */
export async function takeOverSchedules(trx: Knex.Transaction, { id, options, created_at }: Run): Promise<void> {
  const earlier = await runs(trx)
    .whereNot({ id })
    .where("created_at", "<=", created_at)
    .whereRaw("options->>'strategy' = ?", [options.strategy])
    .whereExists(targets(trx).where({ state: "scheduled" }).whereRaw("run_id = errand_runs.id"))
    .orderBy("created_at", "desc")
    .pluck("id");
  const chosen = targets(trx).select("deployment").where({ run_id: id }).whereNot({ state: "skipped" });
  for (const earlierId of earlier) {
    const { state } = await lockRun(trx, earlierId);
    await targets(trx)
      .where({ run_id: earlierId, state: "scheduled" })
      .whereIn("deployment", chosen)
      .update({ state: "skipped", detail: `The run ${id} took it over.` });
    if (state !== "in progress") await concludeRun(trx, earlierId);
  }
}

function changedTargets(db: Knex): ReturnType<typeof targets> {
  return scheduledTargets(db)
    .join("instances", "instances.deployment", "errand_targets.deployment")
    .whereRaw("reviewed_for is distinct from instances.updated_at");
}

/** Those of a selection that is not complete may yet be made afresh. */
function scheduledTargets(db: Knex): ReturnType<typeof targets> {
  return targets(db)
    .whereRaw("errand_targets.state = 'scheduled'")
    .whereIn("run_id", runs(db).select("id").where({ selected: true }));
}
