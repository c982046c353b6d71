import type { SourceDeps } from "@howdah/broker";
import type { ErrandOutcomes, InstanceOutcome } from "@howdah/contracts";
import { describeCounts, presentTarget, reportOf } from "../runs/report.ts";
import { choose, describeEmptyChoice, type Rollout } from "../selection/select.ts";
import { targetStateOf } from "./targets.ts";

/** What a run would do if every update succeeded. It writes nothing, so it needs no worker and waits for no run. */
export async function dryRun(broker: SourceDeps, rollout: Rollout): Promise<ErrandOutcomes> {
  const lines: { rank: number; outcome: InstanceOutcome }[] = [];
  for await (const choices of choose(broker, rollout)) {
    for (const { instance, rank, verdict } of choices) {
      const outcome = presentTarget({ id: instance.id, name: instance.name, canary: false, ...targetStateOf(verdict) });
      lines.push({ rank, outcome: outcome.state === "pending" ? { ...outcome, state: "updated" } : outcome });
    }
  }
  const instances = lines.sort((a, b) => a.rank - b.rank).map(({ outcome }) => outcome);
  const updated = instances.filter(({ state }) => state === "updated");
  for (const outcome of updated.slice(0, rollout.options.canaries)) outcome.canary = true;
  const report = reportOf(instances);
  const summary =
    instances.length > 0
      ? `It would leave ${describeCounts((state) => report[state].length)}`
      : describeEmptyChoice(rollout.options);
  return { description: `A dry run: nothing was changed. ${summary}`, report, instances };
}
