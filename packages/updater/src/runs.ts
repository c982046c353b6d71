import { isUuid } from "@howdah/broker";
import { type ErrandReport, type ErrandRun, HowdahError, type OperationState } from "@howdah/contracts";
import type { Knex } from "knex";

/** A row of `errand_runs`. */
export interface Run {
  id: string;
  errand: string;
  state: OperationState;
  description: string;
  /** Its targets are written. A resumed run keeps them. */
  selected: boolean;
  finished_at: Date | null;
}

/** A row of `errand_targets`: one instance in one run. */
export interface Target {
  run_id: string;
  /** From 1, in the order of work. */
  position: number;
  deployment: string;
  outcome: "updated" | "skipped" | "failed" | null;
  /** The reason for a skip, or the cause of a failure. */
  detail: string;
}

export function runs(db: Knex): Knex.QueryBuilder<Run, Run[]> {
  return db<Run, Run[]>("errand_runs");
}

export function targets(db: Knex): Knex.QueryBuilder<Target, Target[]> {
  return db<Target, Target[]>("errand_targets");
}

/** Joins the errand's run if one is under way. */
export async function beginRun(db: Knex, errand: string): Promise<{ id: string; isNew: boolean }> {
  for (;;) {
    const [running] = await unfinishedRuns(db, errand);
    if (running) return { id: running, isNew: false };
    const row = { errand, description: "Waiting for a worker" };
    const [added] = await runs(db).insert(row).onConflict().ignore().returning("id");
    if (added) return { id: added.id, isNew: true };
  }
}

export function unfinishedRuns(db: Knex, errand: string): Promise<string[]> {
  return runs(db).where({ errand, state: "in progress" }).pluck("id");
}

export async function describeRun(db: Knex, id: string, description: string): Promise<void> {
  await runs(db).where({ id, state: "in progress" }).whereNot({ description }).update({ description });
}

export async function endRun(db: Knex, id: string, state: OperationState, description: string): Promise<void> {
  await runs(db).where({ id, state: "in progress" }).update({ state, description, finished_at: db.fn.now() });
}

export async function presentRun(db: Knex, id: string): Promise<ErrandRun> {
  const run = isUuid(id) && (await runs(db).where({ id }).first());
  if (!run) throw new HowdahError("not-found", "NoSuchRun", "There is no such run of an errand.");
  return { id, state: run.state, description: run.description, report: await reportOf(db, id) };
}

export async function reportOf(db: Knex, runId: string): Promise<ErrandReport> {
  const rows = await targets(db)
    .join("instances", "instances.deployment", "errand_targets.deployment")
    .where({ run_id: runId })
    .whereNotNull("outcome")
    .orderBy("position")
    .select<(Pick<Target, "outcome" | "detail"> & { id: string })[]>("instances.id", "outcome", "detail");
  const having = (wanted: Target["outcome"]): typeof rows => rows.filter(({ outcome }) => outcome === wanted);
  return {
    updated: having("updated").map(({ id }) => id),
    scheduled: [],
    skipped: having("skipped").map(({ id, detail }) => ({ id, reason: detail })),
    failed: having("failed").map(({ id, detail }) => ({ id, error: detail })),
  };
}
