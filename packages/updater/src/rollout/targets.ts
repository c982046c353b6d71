// Writes down what a run has chosen, so that it never has to hold the fleet in memory.
import { type Broker, recordEvent } from "@howdah/broker";
import type { Knex } from "knex";
import { actorOf, describeRun, type Run, runs, type Target, targets } from "../runs/store.ts";
import { takeOverSchedules } from "../schedule/windows.ts";
import type { Verdict } from "../selection/judge.ts";
import { choose } from "../selection/select.ts";

export type Standing = Pick<Target, "state" | "detail" | "due_at">;

const STATES = {
  update: "pending",
  retry: "pending",
  schedule: "scheduled",
  skip: "skipped",
  fail: "failed",
} as const satisfies Record<Verdict["action"], Target["state"]>;

export function standingOf(verdict: Verdict): Standing {
  return { state: STATES[verdict.action], detail: verdict.detail, due_at: "at" in verdict ? verdict.at : null };
}

export async function selectTargets(broker: Broker, run: Run, signal: AbortSignal): Promise<void> {
  const { db } = broker;
  await describeRun(db, run.id, `Looking for ${run.options.instance_type} instances`);
  // An interrupted selection is made afresh.
  await targets(db).where({ run_id: run.id }).delete();
  for await (const choices of choose(broker, run)) {
    signal.throwIfAborted();
    const rows = choices.map(({ instance: { deployment }, rank, verdict }) => ({
      deployment,
      run_id: run.id,
      rank,
      ...standingOf(verdict),
    }));
    if (rows.length === 0) continue;
    await db.transaction(async (trx) => {
      await recordScheduling(trx, run, rows);
      await targets(trx).insert(rows);
    });
  }
  await db.transaction(async (trx) => {
    await runs(trx).where({ id: run.id }).update({ selected: true });
    await takeOverSchedules(trx, run);
  });
}

/** Tells each instance's audit trail, once for each window however many runs schedule it. Call it before the write. */
export async function recordScheduling(db: Knex, run: Run, rows: (Standing & { deployment: string })[]): Promise<void> {
  const scheduled = rows.filter(({ state }) => state === "scheduled");
  if (scheduled.length === 0) return;
  const earlier = await targets(db)
    .where({ state: "scheduled" })
    .whereRaw("deployment = any(?)", [scheduled.map(({ deployment }) => deployment)]);
  const keyOf = ({ deployment, due_at }: Pick<Target, "deployment" | "due_at">): string => `${deployment} ${due_at}`;
  const known = new Set(earlier.map(keyOf));
  for (const { deployment, detail, due_at } of scheduled.filter((row) => !known.has(keyOf(row)))) {
    await recordEvent(db, {
      deployment,
      actor: actorOf(run),
      action: "schedule-update",
      outcome: "succeeded",
      detail: `For the window that opens at ${due_at?.toISOString()}.`,
    });
  }
}
