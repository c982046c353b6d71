// Each instance has a password of its own, so Prometheus can reach its nodes through the broker, with one login.
import type { ScrapeTarget } from "@howdah/contracts";
import type { Registry } from "prom-client";
import type { ArchiveDeps, Broker } from "../../broker.ts";
import { assertRunning, clusterOf, type Instance, liveInstances, RUNNING_STATES } from "../../store/instances.ts";
import { checkInstance } from "../health/health.ts";
import { planName } from "../plans/find.ts";
import { gauge, gaugeBy, registryOf } from "./families.ts";

export async function nodeMetrics(broker: ArchiveDeps, instance: Instance): Promise<Registry> {
  assertRunning(instance);
  const [reports, health] = await Promise.all([
    clusterOf(broker, instance).report("metrics"),
    checkInstance(broker, instance),
  ]);
  const up = Object.fromEntries(reports.map(({ node_id, report }) => [node_id, Number(report !== null)]));
  const families = reports.flatMap(({ node_id: node, report }) =>
    (report ?? []).map((family) => ({
      ...family,
      values: family.values.map((series) => ({ ...series, labels: { node, ...series.labels } })),
    })),
  );
  return registryOf([
    gauge("howdah_instance_healthy", "1 when the nodes are well and apps can connect.", Number(health.healthy)),
    gauge(
      "howdah_instance_accepts_connections",
      "1 when a new connection to the uri reaches a primary.",
      Number(health.accepts_connections),
    ),
    gauge(
      "howdah_instance_warnings",
      "Troubles that do not stop apps, such as failing backups.",
      health.warnings?.length ?? 0,
    ),
    gaugeBy("howdah_node_up", "1 when the node's agent answers.", "node", up),
    ...families,
  ]);
}

/** One for each instance that runs, all at the address under which the broker was asked. */
export async function scrapeTargets(
  { db, settings }: Pick<Broker, "db" | "settings">,
  host: string,
): Promise<ScrapeTarget[]> {
  const rows = await liveInstances(db).whereIn("state", RUNNING_STATES).orderBy("id").select("id", "name", "plan_id");
  return rows.map(({ id, name, plan_id }) => ({
    targets: [host],
    labels: {
      __metrics_path__: "/admin/node-metrics",
      __param_instance: id,
      instance: id,
      instance_name: name ?? id,
      plan: planName(settings, plan_id),
    },
  }));
}
