// What the picture of a cluster shows: who is on top, who hangs from it, and how each of them is.

import type { PublicCluster, PublicNode, SiteStatus } from "@howdah/contracts";
import { hasVote, majorityOf } from "@howdah/quorum";
import { type Badge, badge } from "../badges.ts";
import { formatBytes } from "../format.ts";

interface NodeCard {
  id: string;
  role: Badge;
  facts: { name: string; value: string }[];
  /** Why it keeps apps out. */
  reason: string | null;
}

type Branch = NodeCard & { link: Badge };

interface Picture {
  /** The primary or, while none serves, the blocked one with the highest term. */
  top: NodeCard | null;
  others: Branch[];
  /** The secondary site's nodes, which have no vote. */
  secondary: { name: string; lag: string; nodes: Branch[] } | null;
  majority: number;
  size: number;
}

export function pictureOf({ nodes: all, primary, sites }: Pick<PublicCluster, "nodes" | "primary" | "sites">): Picture {
  const nodes = all.filter(hasVote);
  const site = sites?.find(({ role }) => role === "secondary");
  const claimants = nodes.filter(({ mode }) => mode === "master").sort((a, b) => (b.term ?? 0) - (a.term ?? 0));
  const top = nodes.find(({ id }) => id === primary) ?? claimants[0];
  const cardOf = (node: PublicNode): NodeCard => ({
    id: node.id,
    role: roleOf(node, primary),
    facts: factsOf(node, nodes),
    reason: node.blocked ? node.blocked_reason : null,
  });
  const branchOf = (node: PublicNode): Branch => ({ ...cardOf(node), link: linkOf(node, top) });
  const remote = all.filter((node) => !hasVote(node));
  return {
    top: top ? cardOf(top) : null,
    others: nodes.filter((node) => node !== top).map(branchOf),
    secondary: site ? { name: site.name, lag: lagOf(site), nodes: remote.map(branchOf) } : null,
    majority: majorityOf(nodes.length),
    size: nodes.length,
  };
}

function lagOf({ lag_bytes, lag_known_at }: SiteStatus): string {
  if (lag_bytes === null) return "lag unknown";
  return `${lag_known_at ? "last known lag" : "lag"} ${formatBytes(lag_bytes)}`;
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

function factsOf(self: PublicNode, nodes: PublicNode[]): NodeCard["facts"] {
  const { id, site, mode, upstream_node_id, term, lsn } = self;
  const votes = nodes.filter((node) => node.upstream_node_id === id).length;
  const choice = upstream_node_id === id ? "itself" : (upstream_node_id ?? "nobody");
  return [
    ...(site ? [{ name: "Site", value: site }] : []),
    { name: hasVote(self) ? "Votes for" : "Follows", value: mode === "unreachable" ? "–" : choice },
    ...(mode === "master" ? [{ name: "Backed by", value: `${votes} of ${nodes.length}` }] : []),
    { name: "Term", value: String(term ?? "–") },
    { name: "Position", value: lsn ?? "–" },
  ];
}
