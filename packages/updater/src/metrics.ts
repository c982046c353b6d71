import { gaugeBy } from "@howdah/broker";
import type { MetricFamily } from "@howdah/contracts";
import type { Knex } from "knex";
import { targets } from "./runs/store.ts";

export async function errandMetrics(db: Knex): Promise<MetricFamily[]> {
  const unfinished = { pending: 0, updating: 0, scheduled: 0 };
  const rows = await targets(db)
    .whereIn("state", Object.keys(unfinished))
    .groupBy("state")
    .select<{ state: keyof typeof unfinished; count: number }[]>("state", db.raw("count(*)::integer"));
  for (const { state, count } of rows) unfinished[state] = count;
  return [gaugeBy("howdah_errand_instances", "Instances that errands have yet to finish.", "state", unfinished)];
}
