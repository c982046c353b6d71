import { HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import { describeEmptyChoice } from "../selection/select.ts";
import { describeCounts } from "./report.ts";
import { lockRun, type RolloutTarget, type Run, runs, targets } from "./store.ts";

/** Updates that are under way finish, since an instance must not be left half updated. Scheduled ones are dropped. */
export function cancelRun(db: Knex, id: string, requestedBy: string): Promise<Run> {
  return db.transaction(async (trx) => {
    const run = await lockRun(trx, id);
    if (run.stop && (run.state === "in progress" || run.state === "cancelled")) return run;
    if (run.state !== "in progress" && !(await hasTargets(trx, id, ["scheduled"]))) {
      throw new HowdahError("refused", "RunEnded", "The run has ended, and has no update scheduled.");
    }
    await stopRun(trx, id, { state: "cancelled", reason: `The run was cancelled by ${requestedBy}.` });
    if (run.state !== "in progress") await concludeRun(trx, id);
    return lockRun(trx, id);
  });
}

/** The first reason stays. */
export async function stopRun(db: Knex, id: string, stop: NonNullable<Run["stop"]>): Promise<void> {
  await runs(db).where({ id }).whereNull("stop").update({ stop });
}

/** Ends the run and writes its summary, or writes that afresh. Gives null if it has work left. */
export async function concludeRun(trx: Knex.Transaction, id: string): Promise<string | null> {
  const { stop, options, finished_at } = await lockRun(trx, id);
  if (await hasTargets(trx, id, stop ? ["updating"] : ["updating", "pending"])) return null;
  if (stop) {
    await targets(trx)
      .where({ run_id: id })
      .whereIn("state", ["pending", "scheduled"])
      .update({ state: "skipped", detail: stop.reason, due_at: null });
  }
  const rows = await targets(trx)
    .where({ run_id: id })
    .groupBy("state")
    .select<{ state: RolloutTarget["state"]; count: number }[]>("state", trx.raw("count(*)::integer"));
  const count = (wanted: RolloutTarget["state"]): number => rows.find(({ state }) => state === wanted)?.count ?? 0;
  const counts = rows.length > 0 ? describeCounts(count) : "";
  const description = [stop?.reason, counts].filter(Boolean).join(" ") || describeEmptyChoice(options);
  const state = stop?.state ?? (count("failed") > 0 ? "failed" : "succeeded");
  await runs(trx)
    .where({ id })
    .update({ state, description, finished_at: finished_at ?? trx.fn.now() });
  return description;
}

async function hasTargets(db: Knex, id: string, states: RolloutTarget["state"][]): Promise<boolean> {
  return (await targets(db).where({ run_id: id }).whereIn("state", states).first("state")) !== undefined;
}
