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

/** A node that is held answers too, but takes no part in the cluster. */
export function answering({ nodes }: View): AgentStatus[] {
  return [...nodes.values()].flatMap((status) => (status && !status.held ? status : []));
}

export function primaryOf(view: View): AgentStatus | null {
  return findServingPrimary(answering(view));
}

export function clusterOf(view: View): ClusterView {
  return viewCluster(answering(view), meantToVote(view));
}

/** A flip changes that without changing the Director's file, so the node's own agent is asked. */
export function meantToVote(view: View): string[] {
  const members = ownStatus(view)?.members;
  return [...view.nodes.keys()].filter((id) => members?.find((member) => member.id === id)?.voter ?? true);
}

/** One line for each node. */
export function describeNodes({ nodes }: View): string[] {
  return [...nodes].map(([id, status]) => `${id}: ${status?.activity ?? "Its agent does not answer."}`);
}
