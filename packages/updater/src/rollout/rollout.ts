// Works through a run's targets. All that it knows is in their rows, so any worker carries on where another stopped.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { OutboxDeps, WorkerDeps } from "@howdah/broker";
import { describeError, HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import { announceRun } from "../notifications.ts";
import { forgetOldRuns } from "../runs/begin.ts";
import { concludeRun, stopRun } from "../runs/end.ts";
import { type RolloutTarget, type Run, requireRun, runs, targets } from "../runs/store.ts";
import { freeSlots } from "../selection/order.ts";
import { selectTargets } from "./targets.ts";
import { updateTarget } from "./turn.ts";

const POLL_MS = 250;

export async function rollOut(broker: OutboxDeps & WorkerDeps, id: string, signal: AbortSignal): Promise<void> {
  const { db, logger } = broker;
  const run = await runs(db).where({ id, state: "in progress" }).first();
  if (!run) return;
  try {
    if (!run.selected && !run.stop) await selectTargets(broker, run, signal);
  } catch (error) {
    // Any other error is the control database's, and the run is tried again.
    if (!(error instanceof HowdahError)) throw error;
    await stopRun(db, id, { state: "failed", reason: `The errand could not run: ${describeError(error)}` });
  }
  const summary = await workThrough(broker, id, signal);
  logger.info({ errand: run.errand, run: id, requested_by: run.requested_by }, summary);
  await forgetOldRuns(db, run.errand);
}

/** Gives the run's summary once it has ended. */
async function workThrough(broker: OutboxDeps & WorkerDeps, id: string, lockSignal: AbortSignal): Promise<string> {
  const { db } = broker;
  const broken = new AbortController();
  const signal = AbortSignal.any([lockSignal, broken.signal]);
  setMaxListeners(0, signal);
  const underWay = new Set<Promise<void>>();
  const countTurn = await turnCounter(db, id);
  const begin = (run: Run, target: RolloutTarget): void => {
    const turn: Promise<void> = updateTarget(broker, { run, target, place: countTurn(target), signal })
      .catch((error: unknown) => broken.abort(error))
      .finally(() => underWay.delete(turn));
    underWay.add(turn);
  };
  try {
    const interrupted = await targets(db).where({ run_id: id, state: "updating" }).orderBy("rank");
    for (const target of interrupted) begin(await requireRun(db, id), target);
    for (;;) {
      // Counted before the run is read, so that a canary which fails in between still holds its slot.
      const busySlots = underWay.size;
      signal.throwIfAborted();
      const run = await requireRun(db, id);
      const slots = run.stop ? 0 : freeSlots(run.options.max_in_parallel, run.canaries_left, busySlots);
      for (const target of await claimTargets(db, run, slots)) begin(run, target);
      if (underWay.size === 0) {
        const summary = await db.transaction(async (trx) => {
          const concluded = await concludeRun(trx, id);
          if (concluded !== null) await announceRun(broker, trx, id);
          return concluded;
        });
        if (summary !== null) return summary;
      }
      if (underWay.size >= busySlots) await Promise.race([...underWay, sleep(POLL_MS)]);
    }
  } finally {
    broken.abort();
    await Promise.all(underWay);
  }
}

async function claimTargets(db: Knex, run: Run, slots: number): Promise<RolloutTarget[]> {
  if (slots === 0) return [];
  const next = await targets(db)
    .where({ run_id: run.id, state: "pending" })
    .whereRaw("(due_at is null or due_at <= ?)", [new Date()])
    .orderBy(["rank", "deployment"])
    .limit(slots);
  const claim = { state: "updating", canary: run.canaries_left > 0 } as const;
  for (const { deployment } of next) await targets(db).where({ deployment, run_id: run.id }).update(claim);
  return next.map((target) => ({ ...target, ...claim }));
}

/** Gives "3 of 12" for each turn, without counting rows each time. Coming back to a busy instance is no new turn. */
async function turnCounter(db: Knex, id: string): Promise<(target: RolloutTarget) => string> {
  const count = async (...states: RolloutTarget["state"][]): Promise<number> => {
    const rows = await targets(db).where({ run_id: id }).whereIn("state", states).count<{ count: string }[]>();
    return Number(rows[0]?.count);
  };
  let turns = await count("updated", "failed");
  const total = turns + (await count("pending", "updating"));
  return ({ busy_since }) => (busy_since ? "retried" : `${++turns} of ${Math.max(turns, total)}`);
}
