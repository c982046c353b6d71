import { gaugeBy } from "@howdah/broker";
import type { ErrandReport, ErrandRun, InstanceOutcome, MetricFamily, RunSummary } from "@howdah/contracts";
import type { Knex } from "knex";
import { type RolloutTarget, type Run, targets } from "./store.ts";

type Row = Pick<RolloutTarget, "state" | "detail" | "canary" | "due_at"> & Pick<InstanceOutcome, "id" | "name">;

export function summarizeRun(run: Run): RunSummary {
  const { id, errand, state, description, requested_by, options, created_at, finished_at } = run;
  const times = { created_at: created_at.toISOString(), finished_at: finished_at?.toISOString() ?? null };
  return { id, errand, state, description, requested_by, options, ...times };
}

export async function presentRun(db: Knex, run: Run): Promise<ErrandRun> {
  const rows = await targets(db)
    .join("instances", "instances.deployment", "errand_targets.deployment")
    .where({ run_id: run.id })
    .orderBy(["rank", "errand_targets.deployment"])
    .select<Row[]>("instances.id", "instances.name", "errand_targets.state", "detail", "canary", "due_at");
  const instances = rows.map(presentTarget);
  return { ...summarizeRun(run), report: reportOf(instances), instances };
}

export function presentTarget({ id, name, state, detail, canary, due_at }: Row): InstanceOutcome {
  return { id, name, state, detail, canary, at: state === "scheduled" && due_at ? due_at.toISOString() : null };
}

export function reportOf(instances: InstanceOutcome[]): ErrandReport {
  const having = (wanted: RolloutTarget["state"]): InstanceOutcome[] =>
    instances.filter(({ state }) => state === wanted);
  return {
    updated: having("updated").map(({ id }) => id),
    scheduled: instances.flatMap(({ id, at }) => (at === null ? [] : { id, at })),
    skipped: having("skipped").map(({ id, detail }) => ({ id, reason: detail })),
    failed: having("failed").map(({ id, detail }) => ({ id, error: detail })),
  };
}

export function describeCounts(count: (state: keyof ErrandReport) => number): string {
  const states = ["updated", "scheduled", "skipped", "failed"] as const;
  return `${states.map((state) => `${count(state)} ${state}`).join(", ")}.`;
}

export async function errandMetrics(db: Knex): Promise<MetricFamily[]> {
  const unfinished = { pending: 0, updating: 0, scheduled: 0 };
  const rows = await targets(db)
    .whereIn("state", Object.keys(unfinished))
    .groupBy("state")
    .select<{ state: keyof typeof unfinished; count: number }[]>("state", db.raw("count(*)::integer"));
  for (const { state, count } of rows) unfinished[state] = count;
  return [gaugeBy("howdah_errand_instances", "Instances that errands have yet to finish.", "state", unfinished)];
}
