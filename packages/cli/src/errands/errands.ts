import { type ErrandRun, errandRun, HowdahError, instanceSummary } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import { follow } from "../client/follow.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report } from "../terminal/output.ts";
import { table } from "../terminal/table.ts";

export async function runErrand(errand: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const instances = await admin("GET", ["instances"], instanceSummary.array());
  const { id } = await admin("POST", ["errands", errand], errandRun);
  const run = await follow(() => admin("GET", ["errands", "runs", id], errandRun));
  const names = new Map(instances.map((instance) => [instance.id, instance.name]));
  report(options, run.report, describeRun(run, names) || "No instance was updated.");
  if (run.state === "failed") {
    const hint = "Mend the cause, and run it again: it carries on with what is still outdated.";
    throw new HowdahError("failed", "ErrandFailed", `The errand failed. ${run.description}`, { hint });
  }
}

function describeRun({ state, description, report }: ErrandRun, names: Map<string, string | null>): string {
  const row = (id: string, outcome: string, detail = ""): string[] => [names.get(id) ?? id, outcome, detail];
  const outcomes = table([
    ...report.updated.map((id) => row(id, "updated")),
    ...report.scheduled.map(({ id, at }) => row(id, "scheduled", at)),
    ...report.skipped.map(({ id, reason }) => row(id, "skipped", reason)),
    ...report.failed.map(({ id, error }) => row(id, "failed", error)),
  ]);
  return [outcomes, state === "succeeded" ? description : ""].filter(Boolean).join("\n\n");
}
