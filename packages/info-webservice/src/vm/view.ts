// The cluster as one node's hooks see it.

import type { AgentStatus } from "@howdah/contracts";
import { type ClusterView, findServingPrimary, viewCluster } from "@howdah/quorum";

export interface View {
  self: string;
  founder: string | undefined;
  /** Every member in this node's config, with null for an agent that does not answer. */
  nodes: ReadonlyMap<string, AgentStatus | null>;
}

export function ownStatus({ self, nodes }: View): AgentStatus | null {
  return nodes.get(self) ?? null;
}

export function answering({ nodes }: View): AgentStatus[] {
  return [...nodes.values()].filter((status) => status !== null);
}

export function primaryOf(view: View): AgentStatus | null {
  return findServingPrimary(answering(view));
}

/** A VM has one site, so every member in its config is meant to vote. */
export function clusterOf(view: View): ClusterView {
  return viewCluster(answering(view), [...view.nodes.keys()]);
}

/** One line for each node. */
export function describeNodes({ nodes }: View): string[] {
  return [...nodes].map(([id, status]) => `${id}: ${status?.activity ?? "Its agent does not answer."}`);
}
