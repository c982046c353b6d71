// The cluster as one node's hooks see it.
import { type AgentStatus, replicatesFrom } from "@howdah/contracts";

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

/** A deposed primary may not know it yet, so the highest term counts. */
export function primaryOf(view: View): AgentStatus | null {
  const serving = answering(view).filter(({ mode, blocked }) => mode === "master" && !blocked);
  return serving.sort((a, b) => (b.term ?? 0) - (a.term ?? 0))[0] ?? null;
}

/** It is the primary, or both it and the primary say that it streams. */
export function works({ nodes }: View, primary: AgentStatus, id: string): boolean {
  if (id === primary.id) return true;
  const status = nodes.get(id);
  return !!status && replicatesFrom(status, primary);
}

export function couldElect(view: View): boolean {
  return answering(view).filter(({ has_data }) => has_data).length > view.nodes.size / 2;
}

/** One line for each node. */
export function describeNodes({ nodes }: View): string[] {
  return [...nodes].map(([id, status]) => `${id}: ${status?.activity ?? "Its agent does not answer."}`);
}
