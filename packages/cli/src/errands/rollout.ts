import { HowdahError, type RolloutErrand, type RolloutOptions, type RolloutRequest } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { note, report } from "../terminal/output.ts";
import { suggest } from "../terminal/suggest.ts";
import { describeOutcomes, followRun, shortId, whoAmI } from "./runs.ts";

export interface RolloutFlags extends CommonOptions {
  instanceType?: RolloutOptions["instance_type"];
  strategy?: RolloutOptions["strategy"];
  maxInParallel?: number;
  canaries?: number;
  org?: string;
  space?: string;
  dryRun?: boolean;
  by?: string;
}

export async function rollOut(errand: RolloutErrand, flags: RolloutFlags): Promise<void> {
  const admin = await connectAdmin(flags);
  const { instanceType, strategy, maxInParallel, canaries, org, space, dryRun, by = whoAmI() } = flags;
  const request: RolloutRequest = {
    instance_type: instanceType,
    strategy,
    max_in_parallel: maxInParallel,
    canaries,
    org,
    space,
    dry_run: dryRun,
    by,
  };
  const answer = await admin(`POST /errands/${errand}`, {}, request);
  // Only a run that has begun has an id.
  if (!("id" in answer)) {
    report(flags, answer.report, describeOutcomes(answer, "would be "));
    if (answer.report.failed.length > 0) throw new HowdahError("failed", "ErrandFailed", "The errand would fail.");
    return;
  }

  const { id } = answer;
  note(`Run ${shortId(id)}. To stop it: ${suggest(flags, "errand", "cancel", shortId(id))}`);
  const run = await followRun(admin, id);
  report(flags, run.report, describeOutcomes(run));
  if (run.state === "cancelled") throw new HowdahError("failed", "ErrandCancelled", "The errand was cancelled.");
  if (run.state === "failed" || run.report.failed.length > 0) {
    const hint = "Fix the cause, and run it again: it carries on with what is still outdated.";
    throw new HowdahError("failed", "ErrandFailed", `The errand failed. ${run.description}`, { hint });
  }
}
