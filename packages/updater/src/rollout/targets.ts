// Writes down what a run has chosen, so that it never has to hold the fleet in memory.

import type { SourceDeps } from "@howdah/broker";
import { recordEvent } from "@howdah/broker";
import type { Knex } from "knex";
import { actorOf, describeRun, type RolloutTarget, type Run, runs, targets } from "../runs/store.ts";
import { takeOverSchedules } from "../schedule/windows.ts";
import { BLOCKED, type Verdict } from "../selection/judge.ts";
import { choose } from "../selection/select.ts";

export type TargetState = Pick<RolloutTarget, "state" | "detail" | "due_at">;

type Placed = TargetState & Pick<RolloutTarget, "deployment">;

const STATES = {
  update: "pending",
  retry: "pending",
  schedule: "scheduled",
  skip: "skipped",
  fail: "failed",
} as const satisfies Record<Verdict["action"], RolloutTarget["state"]>;

export function targetStateOf(verdict: Verdict): TargetState {
  return { state: STATES[verdict.action], detail: verdict.detail, due_at: "at" in verdict ? verdict.at : null };
}

export async function selectTargets(broker: SourceDeps, run: Run, signal: AbortSignal): Promise<void> {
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
      ...targetStateOf(verdict),
    }));
    if (rows.length === 0) continue;
    await db.transaction(async (trx) => {
      await recordPostponements(trx, run, rows);
      await targets(trx).insert(rows);
    });
  }
  await db.transaction(async (trx) => {
    await runs(trx).where({ id: run.id }).update({ selected: true });
    await takeOverSchedules(trx, run);
  });
}

/**
 * Tells each instance's audit trail why it is not updated now: of a block, and once of each window, however many runs
 * schedule it. Call it before the rows are written.
 */
export async function recordPostponements(db: Knex, run: Run, rows: Placed[]): Promise<void> {
  const event = { actor: actorOf(run), action: "update" };
  for (const { deployment, detail } of rows.filter(({ detail }) => detail === BLOCKED)) {
    await recordEvent(db, { ...event, deployment, outcome: "skipped", detail });
  }
  const scheduled = rows.filter(({ state }) => state === "scheduled");
  if (scheduled.length === 0) return;
  const earlier = await targets(db)
    .whereRaw("deployment = any(?)", [scheduled.map(({ deployment }) => deployment)])
    .where({ state: "scheduled" });
  const keyOf = ({ deployment, due_at }: Placed): string => `${deployment} ${due_at?.getTime()}`;
  const known = new Set(earlier.map(keyOf));
  for (const { deployment, due_at } of scheduled.filter((row) => !known.has(keyOf(row)))) {
    const detail = `For the window that opens at ${due_at?.toISOString()}.`;
    await recordEvent(db, { ...event, deployment, outcome: "scheduled", detail });
  }
}
