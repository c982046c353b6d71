import type { RolloutErrand, RolloutOptions, RunSummary } from "@howdah/contracts";
import { OUTCOMES } from "../badges.ts";
import { formatDuration } from "../format.ts";
import { ERRANDS } from "../paths.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { announcing, type Page } from "../rendering/page.ts";
import { type FleetContext, fleetTabs } from "./context.ts";
import { outcomesOf } from "./outcomes.ts";

export const ERRAND_NAMES: Record<RolloutErrand, string> = {
  "deployment-updater": "Rollout",
  force_deployment_updater: "Forced rollout",
};
export const INSTANCE_TYPES: Record<RolloutOptions["instance_type"], string> = {
  outdated: "Outdated",
  provisioned: "All that run",
  failed: "Last update failed",
};
export const STRATEGIES: Record<RolloutOptions["strategy"], string> = { update: "Update", recreate: "Recreate" };

export function runPath(id: string): string {
  return `${ERRANDS}/runs/${encodeURIComponent(id)}`;
}

export function describeOptions(options: RolloutOptions): { name: string; value: string | number }[] {
  return [
    { name: "Instances", value: INSTANCE_TYPES[options.instance_type] },
    { name: "Strategy", value: STRATEGIES[options.strategy] },
    { name: "Canaries", value: options.canaries },
    { name: "In parallel", value: options.max_in_parallel },
    { name: "Organization", value: options.org ?? "All" },
    { name: "Space", value: options.space ?? "All" },
  ];
}

export function runRow({ id, errand, state, description, requested_by, created_at, finished_at }: RunSummary): object {
  const took = finished_at && formatDuration(Date.parse(finished_at) - Date.parse(created_at));
  const name = ERRAND_NAMES[errand];
  return { id, name, href: runPath(id), status: OUTCOMES[state], description, requested_by, created_at, took };
}

export async function runPage({ errands, request, query }: FleetContext): Promise<Page> {
  const run = await errands.read(String(request.params.run));
  const { id, errand, state, instances, report } = run;
  const running = state === "in progress";
  const isOpen = running || report.scheduled.length > 0;
  const data = {
    run: runRow(run),
    running,
    settled: instances.filter((each) => each.state !== "pending" && each.state !== "updating").length,
    cancel: isOpen && `${runPath(id)}/cancel`,
    options: describeOptions(run.options),
    outcomes: outcomesOf(instances, query, { path: runPath(id), query: {}, isDryRun: false }),
  };
  // Each reading loads every instance of the run, so a large one is read less often.
  const refreshMs = running ? 1000 + Math.floor(instances.length / 2) : isOpen ? 15_000 : undefined;
  return { view: "fleet/run", title: ERRAND_NAMES[errand], tabs: fleetTabs(ERRANDS), refreshMs, data };
}

export const cancelDialog: Dialog<FleetContext> = {
  path: "/errands/runs/:run/cancel",
  ask: async ({ errands, request }) => ({
    title: "Stop this run?",
    view: "partials/explanation",
    data: { explanation: "Updates under way are finished. No other begins, and those that are scheduled are dropped." },
    button: "Stop the run",
    dangerous: true,
    back: runPath((await errands.progress(String(request.params.run))).id),
  }),
  submit: async ({ errands, request, visitor }) =>
    announcing(runPath((await errands.cancel(String(request.params.run), visitor.actor)).id), "cancelled"),
};
