import { isUuid, table } from "@howdah/broker";
import { HowdahError, type InstanceOutcome, type RunSummary } from "@howdah/contracts";
import type { Knex } from "knex";
import type { Rollout } from "../selection/select.ts";

/** A row of `errand_runs`. */
export interface Run extends Rollout {
  id: string;
  state: RunSummary["state"];
  description: string;
  requested_by: string;
  /** Its targets are written. A resumed run keeps them. */
  selected: boolean;
  /** How many more updates must succeed before the others may begin. */
  canaries_left: number;
  /** Once set, no further update begins, and the run ends in this state. */
  stop: { state: "failed" | "cancelled"; reason: string } | null;
  created_at: Date;
  finished_at: Date | null;
}

/** A row of `errand_targets`: one instance in one run. */
export interface RolloutTarget extends Pick<InstanceOutcome, "state" | "detail" | "canary"> {
  deployment: string;
  run_id: string;
  /** The lowest goes first. */
  rank: number;
  /** When a scheduled instance's window opens, or when a busy one is tried again. */
  due_at: Date | null;
  busy_since: Date | null;
  /** The instance's `updated_at` when its `due_at` was last checked. */
  reviewed_for: Date | null;
}

export const runs = table<Run>("errand_runs");

export const targets = table<RolloutTarget>("errand_targets");

export async function requireRun(db: Knex, id: string): Promise<Run> {
  const run = isUuid(id) && (await runs(db).where({ id }).first());
  if (run) return run;
  const hint = '"howdah errand list" shows the runs.';
  throw new HowdahError("not-found", "NoSuchRun", "There is no such run of an errand.", { hint });
}

/** Whatever changes a run's state, or moves its targets from one state to another in bulk, holds this lock. */
export async function lockRun(trx: Knex.Transaction, id: string): Promise<Run> {
  if (isUuid(id)) await runs(trx).where({ id }).forNoKeyUpdate().pluck("id");
  return requireRun(trx, id);
}

export async function describeRun(db: Knex, id: string, description: string): Promise<void> {
  await runs(db).where({ id, state: "in progress" }).whereNot({ description }).update({ description });
}

/** Names the run in an operation and in the audit trail. A resumed run finds its operations by it. */
export function actorOf({ errand, id, requested_by }: Run): string {
  return `errand ${errand}, run ${id}, started by ${requested_by}`;
}
