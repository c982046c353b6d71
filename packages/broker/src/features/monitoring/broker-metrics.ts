// All but the process's own figures come from the control database, so every broker reports the same.
import type { MetricFamily } from "@howdah/contracts";
import type { Knex } from "knex";
import { collectDefaultMetrics, Registry } from "prom-client";
import type { Broker, FleetDeps } from "../../broker.ts";
import { runningOperations } from "../../store/operations.ts";
import { backupMetrics } from "../backups/metrics.ts";
import { checkFleet, sweepHealth } from "../fleet/health.ts";
import { refreshStandings } from "../fleet/summaries.ts";
import { fleetTotalsOf } from "../fleet/totals.ts";
import { gauge, gaugeBy, registryOf } from "./families.ts";
import { operationTimes } from "./operation-times.ts";

let processMetrics: Registry | undefined;

export async function brokerMetrics(broker: FleetDeps & Pick<Broker, "collectors">): Promise<Registry> {
  const families = await Promise.all([
    fleetMetrics(broker),
    queueMetrics(broker.db),
    backupMetrics(broker),
    operationTimes(broker.db),
    ...broker.collectors.map((collect) => collect()),
  ]);
  // It watches the event loop from then on, which a broker that nobody scrapes need not pay for.
  if (!processMetrics) {
    processMetrics = new Registry();
    collectDefaultMetrics({ register: processMetrics });
  }
  return Registry.merge([registryOf(families.flat()), processMetrics]);
}

async function fleetMetrics(broker: FleetDeps): Promise<MetricFamily[]> {
  await refreshStandings(broker);
  if (!(await checkFleet(broker)).isSmall) sweepHealth(broker);
  const { by_state, by_health, with_warnings, by_drift, outdated, blocked } = await fleetTotalsOf(broker);
  return [
    gaugeBy("howdah_instances", "Instances, by state.", "state", by_state),
    gaugeBy("howdah_instances_health", "Instances, by their health as last checked.", "health", by_health),
    gauge("howdah_instances_with_warnings", "Instances with trouble that does not stop apps.", with_warnings),
    gaugeBy("howdah_instances_drifted", "Instances with a pending update of that type.", "type", by_drift),
    gauge("howdah_instances_outdated", "Instances with any pending update.", outdated),
    gauge("howdah_instances_blocked", "Instances whose updates are blocked.", blocked),
  ];
}

async function queueMetrics(db: Knex): Promise<MetricFamily[]> {
  const queue = await runningOperations(db).first<{ waiting: number; running: number; longest: number }>(
    db.raw("count(*) filter (where attempt = 0)::integer as waiting"),
    db.raw("count(*) filter (where attempt > 0)::integer as running"),
    db.raw("coalesce(date_part('epoch', now() - min(created_at) filter (where attempt = 0)), 0) as longest"),
  );
  return [
    gauge("howdah_queue_depth", "Operations that wait for a worker.", queue.waiting),
    gauge("howdah_queue_longest_wait_seconds", "How long the first of them has waited.", queue.longest),
    gauge("howdah_operations_running", "Operations that a worker has begun.", queue.running),
  ];
}
