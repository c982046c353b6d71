import { isDeepStrictEqual } from "node:util";
import { HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import type { Rollout } from "../selection/select.ts";
import { type Run, runs, targets } from "./store.ts";

const RUNS_KEPT = 100;

/** Joins the errand's run if the same is under way, so that a repeated request does no harm. */
export async function beginOrJoinRun(db: Knex, rollout: Rollout, requestedBy: string): Promise<Run> {
  for (;;) {
    const begun = await beginRun(db, rollout, requestedBy);
    if (begun) return begun;
    const running = await runs(db).where({ errand: rollout.errand, state: "in progress" }).first();
    if (!running) continue;
    if (!running.stop && isDeepStrictEqual(running.options, rollout.options)) return running;
    const doing = running.stop ? "is still ending" : "is under way with other options";
    throw new HowdahError("conflict", "ErrandRunning", `A run of ${rollout.errand} ${doing}.`, {
      hint: `Wait for it, or run "howdah errand cancel ${running.id}".`,
    });
  }
}

/** Gives nothing while another run of the errand is under way. */
export async function beginRun(db: Knex, { errand, options }: Rollout, requestedBy: string): Promise<Run | undefined> {
  const [run] = await runs(db)
    .insert({
      errand,
      options,
      requested_by: requestedBy,
      canaries_left: options.canaries,
      description: "Waiting for a worker",
    })
    .onConflict()
    .ignore()
    .returning("*");
  return run;
}

/** A run that still waits for a window is kept, however old. */
export async function forgetOldRuns(db: Knex, errand: Run["errand"]): Promise<void> {
  await runs(db)
    .whereIn("id", runs(db).select("id").where({ errand }).orderBy("created_at", "desc").offset(RUNS_KEPT))
    .whereNot({ state: "in progress" })
    .whereNotExists(targets(db).where({ state: "scheduled" }).whereRaw("run_id = errand_runs.id"))
    .delete();
}
