// How an instance's nodes stand, as its developers see it.
import { type MetricSeries, type PublicCluster, publicNode, SAMPLE_INTERVAL_S } from "@howdah/contracts";
import type { ArchiveDeps, ClusterDeps, SourceDeps } from "../../broker.ts";
import { clusterOf, type Instance, isRunning } from "../../store/instances.ts";
import type { HealthOptions } from "../health/health.ts";
import { hidePaths } from "../hide-paths.ts";
import { statusOf } from "../instances/inspect.ts";

/** A live picture must not wait long for a frozen node while another takes over. */
const GLANCE_MS = 700;

export async function publicClusterOf(
  broker: ArchiveDeps & SourceDeps,
  instance: Instance,
  options: HealthOptions = {},
): Promise<PublicCluster> {
  const status = await statusOf(broker, instance, { timeoutMs: GLANCE_MS, ...options });
  const { state, healthy, accepts_connections, primary, problems, warnings = [], disk, policy, sites, nodes } = status;
  return {
    state,
    healthy,
    accepts_connections,
    primary,
    problems: problems.map(hidePaths),
    warnings: warnings.map(hidePaths),
    disk,
    policy,
    slots: status.slots,
    sites,
    // The schema drops whatever it does not name.
    nodes: nodes.map((node) =>
      publicNode.parse({ ...node, blocked_reason: node.blocked_reason && hidePaths(node.blocked_reason) }),
    ),
  };
}

/** The nodes keep the series, so an instance that nobody looks at costs the broker nothing. */
export async function metricsOf(broker: ClusterDeps, instance: Instance): Promise<MetricSeries> {
  const reports = isRunning(instance) ? await clusterOf(broker, instance).report("samples") : [];
  return {
    interval_seconds: SAMPLE_INTERVAL_S,
    samples: reports.flatMap(({ report }) => report ?? []).sort((a, b) => Date.parse(a.at) - Date.parse(b.at)),
    unreachable: reports.filter(({ report }) => report === null).map(({ node_id }) => node_id),
  };
}
