// What the agents' answers say about a cluster as a whole.

import type { AgentStatus, ClusterStatus, NodeStatus } from "@howdah/contracts";
import { authority } from "@howdah/host";
import {
  type ClusterView,
  findServingPrimary,
  fitnessOf,
  hasVote,
  isAtLeast,
  majorityOf,
  nodesAtLeast,
  viewCluster,
} from "@howdah/quorum";
import type { NodeReading, Primary } from "./agents.ts";
import { hookWarnings, policyOf } from "./policy.ts";
import { describeSites, describeUnfinishedFlip } from "./sites.ts";

export function describeCluster(
  readings: NodeReading[],
  otherProblems: string[],
  otherWarnings: string[] = [],
): ClusterStatus {
  const primary = servingPrimary(readings);
  const policy = policyOf(readings);
  const nodes = readings.map((reading) => ({
    ...describeNode(reading, primary),
    priority: policy?.priorities[reading.node.id],
  }));
  const sites = describeSites(readings, primary);
  const problems = [
    ...(primary ? [] : [`No primary serves. ${describeMissingMajority(nodes) ?? ""}`.trim()]),
    ...readings.flatMap((reading) => nodeProblem(reading, primary) ?? []),
    ...readings.flatMap(({ status }) => status?.disk.problem ?? []),
    ...readings.flatMap(({ status }) => status?.problems ?? []),
    ...describeUnfinishedFlip(sites),
    ...otherProblems,
  ];
  return {
    healthy: problems.length === 0,
    primary: primary?.node.id ?? null,
    problems,
    disk: primary?.status.disk,
    archiving: primary?.status.archiving,
    policy: policy
      ? { paused: policy.paused, auto_failover: policy.auto_failover, minimum_standbys: policy.minimum_standbys }
      : undefined,
    warnings: [
      ...(primary?.status.archiving?.problem ? [primary.status.archiving.problem] : []),
      ...readings.flatMap((reading) => describeClosedStandby(reading, primary) ?? []),
      ...hookWarnings(readings),
      ...readings.flatMap(({ status }) => status?.warnings ?? []),
      ...readings.flatMap(({ node }) => node.facts?.warnings ?? []),
      ...otherWarnings,
    ],
    slots: primary?.status.slots,
    ...(sites && { sites }),
    nodes,
  };
}

/** Why these nodes cannot keep a primary by themselves, and what to do; null when they can. */
export function describeMissingMajority(all: NodeStatus[]): string | null {
  const nodes = all.filter(hasVote);
  const voting = nodes.filter(({ has_data }) => has_data).length;
  const needed = majorityOf(nodes.length);
  if (nodes.length === 0 || voting >= needed) return null;
  if (nodes.length === 1) return "The only node is down or has no data.";
  const cure = all.some(({ site }) => site) ? '"howdah site flip" or "howdah recover"' : '"howdah recover"';
  return (
    `A majority is missing: it takes ${needed} of the ${nodes.length} nodes, running and with their data, not ` +
    `${voting}. Bring the others back; if they are lost for good, run ${cure}.`
  );
}

export function servingPrimary(readings: NodeReading[]): Primary | null {
  const status = findServingPrimary(readings.flatMap((reading) => reading.status ?? []));
  const node = readings.find((reading) => reading.status === status)?.node;
  return status && node ? { node, status } : null;
}

/** The readings as the quorum rules take them. A node that an operator has stopped is down, even while it answers. */
export function viewOf(readings: NodeReading[]): ClusterView {
  const statuses = readings.flatMap(({ node, status }) => (status && !node.stopped ? status : []));
  const voters = readings.flatMap(({ node }) => (hasVote(node) ? node.id : []));
  return viewCluster(statuses, voters);
}

/** The serving primary, and the standbys that replicate from it. */
export function workingNodes(readings: NodeReading[]): string[] {
  return nodesAtLeast(viewOf(readings), "replicating");
}

/** Null for the serving primary, and for a standby that streams from it. */
export function nodeProblem({ node, status }: NodeReading, primary: Primary | null): string | null {
  if (node.stopped) return `${node.id} was stopped. Start it with "howdah node start".`;
  if (!status) return `${node.id} does not answer.${node.facts?.startupError ? ` ${node.facts.startupError}` : ""}`;
  if (status.held) return `${node.id} is held by an operation.`;
  if (node.id === primary?.node.id) return null;
  if (status.mode === "master") return `${node.id} is a blocked primary. ${status.blocked_reason ?? ""}`.trim();
  if (isReplicating(status, primary)) return null;
  return `${node.id} is not replicating yet. ${status.activity}`;
}

function isReplicating(status: AgentStatus, primary: Primary | null): boolean {
  return isAtLeast(fitnessOf(status, primary?.status ?? null), "replicating");
}

function describeClosedStandby({ node, status }: NodeReading, primary: Primary | null): string | null {
  if (!status?.closed_to_reads || !isReplicating(status, primary)) return null;
  return (
    `${node.id} is not open for reads, though it stores commits and can take over. A standby that starts during a ` +
    "transaction of more than 64 savepoints opens only once that has ended. Look for an old xact_start in pg_stat_activity."
  );
}

function describeNode({ node, status }: NodeReading, primary: Primary | null): NodeStatus {
  return {
    id: node.id,
    index: node.index,
    ...(node.site_role && { site: node.site, site_role: node.site_role }),
    mode: status?.mode ?? "unreachable",
    blocked: status?.blocked ?? true,
    blocked_reason: status?.blocked_reason ?? null,
    stopped: node.stopped,
    has_data: status?.has_data ?? null,
    upstream_node_id: status?.upstream_node_id ?? null,
    term: status?.term ?? null,
    data_term: status?.data_term ?? null,
    lsn: status?.lsn ?? null,
    lag_bytes: primary?.status.standbys.find(({ id }) => id === node.id)?.lag_bytes ?? null,
    streaming: status?.streaming ?? false,
    host: node.host,
    port: status?.router?.postgres_port ?? node.port,
    info_url: `http://${authority(node.host, node.infoPort)}`,
    agent_pid: node.facts?.agentPid ?? null,
    postgres_pid: status?.postgres_pid ?? null,
    data_dir: node.facts?.dataDir ?? null,
    locks_dir: node.facts?.locksDir ?? null,
  };
}
