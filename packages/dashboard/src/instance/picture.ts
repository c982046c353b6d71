// What the picture of a cluster shows: who is on top, who hangs from it, and how each of them is.
import type { PublicCluster, PublicNode } from "@howdah/contracts";
import { type Badge, badge } from "../badges.ts";
import { formatBytes } from "../format.ts";

export interface NodeCard {
  id: string;
  role: Badge;
  facts: { name: string; value: string }[];
  /** Why it keeps apps out. */
  reason: string | null;
}

export interface Picture {
  /** The primary or, while none serves, the blocked one with the highest term. */
  top: NodeCard | null;
  others: (NodeCard & { link: Badge })[];
  majority: number;
  size: number;
}

export function pictureOf({ nodes, primary }: Pick<PublicCluster, "nodes" | "primary">): Picture {
  const claimants = nodes.filter(({ mode }) => mode === "master").sort((a, b) => (b.term ?? 0) - (a.term ?? 0));
  const top = nodes.find(({ id }) => id === primary) ?? claimants[0];
  const cardOf = (node: PublicNode): NodeCard => ({
    id: node.id,
    role: roleOf(node, primary),
    facts: factsOf(node, nodes),
    reason: node.blocked ? node.blocked_reason : null,
  });
  return {
    top: top ? cardOf(top) : null,
    others: nodes.filter((node) => node !== top).map((node) => ({ ...cardOf(node), link: linkOf(node, top) })),
    majority: Math.floor(nodes.length / 2) + 1,
    size: nodes.length,
  };
}

function roleOf({ id, mode, stopped, blocked }: PublicNode, primary: string | null): Badge {
  if (id === primary) return badge("Primary", "busy", "database");
  if (stopped) return badge("Stopped", "neutral", "stop");
  if (mode === "unreachable") return badge("Unreachable", "bad");
  if (mode === "master") return badge(blocked ? "Blocked primary" : "Former primary", "bad", "lock");
  return blocked ? badge("Blocked standby", "warn", "lock") : badge("Standby", "neutral", "layers");
}

function linkOf(node: PublicNode, top: PublicNode | undefined): Badge {
  if (node.mode === "unreachable") return badge("No contact", node.stopped ? "neutral" : "bad");
  if (!node.streaming || node.upstream_node_id !== top?.id) return badge("Not streaming", "warn");
  return badge(node.lag_bytes === null ? "Streaming" : `Streaming · lag ${formatBytes(node.lag_bytes)}`, "good");
}

function factsOf({ id, mode, upstream_node_id, term, lsn }: PublicNode, nodes: PublicNode[]): NodeCard["facts"] {
  const votes = nodes.filter((node) => node.upstream_node_id === id).length;
  const choice = upstream_node_id === id ? "itself" : (upstream_node_id ?? "nobody");
  return [
    { name: "Votes for", value: mode === "unreachable" ? "–" : choice },
    ...(mode === "master" ? [{ name: "Backed by", value: `${votes} of ${nodes.length}` }] : []),
    { name: "Term", value: String(term ?? "–") },
    { name: "Position", value: lsn ?? "–" },
  ];
}
