// Who the primary is, and how fit each other node is, judged from the agents' status reports.
import type { AgentStatus } from "@howdah/contracts";
import { isMajority } from "./majority.ts";

/** What a node can do for its cluster, from least to most. Each level includes the ones before it. */
const FITNESS = [
  /** Its agent does not answer, it is held, or it has no data. */
  "down",
  /** It could vote in an election. */
  "has-data",
  /** The primary sends it WAL, so commits may be waiting for it. */
  "streaming",
  /** It and the primary agree that it stores commits, and it is in service. */
  "replicating",
  /** It is close enough to the primary to take over in a switchover. */
  "caught-up",
  "primary",
] as const;
export type Fitness = (typeof FITNESS)[number];

export interface ClusterView {
  /** A node that is missing counts as down. */
  fitness: ReadonlyMap<string, Fitness>;
  /** Those that the primary has committed, or the configured ones without a primary. Null while they are changing. */
  voters: readonly string[] | null;
  /** False while failover is paused, and when every other voter has priority 0. */
  allowsSwitchover: boolean;
}

/** `statuses` has the agents that answered. */
export function viewCluster(statuses: readonly AgentStatus[], configuredVoters: readonly string[]): ClusterView {
  const primary = findServingPrimary(statuses);
  return {
    fitness: new Map(statuses.map((status) => [status.id, fitnessOf(status, primary)])),
    voters: primary ? primary.voters : configuredVoters,
    allowsSwitchover: primary !== null && allowsSwitchover(primary),
  };
}

/** A deposed primary may not know it yet. So of two nodes that say they serve, the one in the higher term is right. */
export function findServingPrimary(statuses: readonly AgentStatus[]): AgentStatus | null {
  const serving = statuses.filter(({ mode, blocked }) => mode === "master" && !blocked);
  return serving.sort((a, b) => (b.term ?? 0) - (a.term ?? 0))[0] ?? null;
}

export function fitnessOf(status: AgentStatus, primary: AgentStatus | null): Fitness {
  if (status.id === primary?.id) return "primary";
  if (status.held) return "down";
  const seenByPrimary = primary?.standbys.find(({ id }) => id === status.id);
  if (!seenByPrimary) return status.has_data ? "has-data" : "down";
  // A standby that cannot open for reads is blocked, yet it stores commits and can be promoted.
  const isInService = !status.blocked || (status.closed_to_reads === true && seenByPrimary.caught_up);
  if (!status.streaming || status.term !== primary?.term || !isInService) return "streaming";
  return seenByPrimary.caught_up ? "caught-up" : "replicating";
}

export function isAtLeast(fitness: Fitness | undefined, level: Fitness): boolean {
  return FITNESS.indexOf(fitness ?? "down") >= FITNESS.indexOf(level);
}

/** The ids of the nodes that reach `level`, whether or not they vote. */
export function nodesAtLeast({ fitness }: ClusterView, level: Fitness): string[] {
  return [...fitness.keys()].filter((id) => isAtLeast(fitness.get(id), level));
}

export function canElect({ fitness, voters }: ClusterView): boolean {
  return isMajority(voters ?? [], (id) => isAtLeast(fitness.get(id), "has-data"));
}

/** An agent of an early release reports no policy, and so has none. */
function allowsSwitchover({ id, policy, voters }: AgentStatus): boolean {
  if (!policy) return true;
  const others = (voters ?? Object.keys(policy.priorities)).filter((other) => other !== id);
  return !policy.paused && others.some((other) => policy.priorities[other] !== 0);
}
