// Which node a recovery should make the primary, and what that could cost.

import { HowdahError, type NodeStatus, type RecoveryProposal } from "@howdah/contracts";
import { parseLsn } from "@howdah/host";
import { hasVote } from "@howdah/quorum";

type Judgement = Pick<RecoveryProposal, "node" | "risks" | "warnings">;

type Node = Pick<
  NodeStatus,
  "id" | "site_role" | "mode" | "stopped" | "has_data" | "term" | "upstream_node_id" | "data_term" | "lsn"
>;
type Measured = Node & { data_term: number; lsn: string };

interface Cluster {
  primary: string | null;
  nodes: Node[];
}

/** Judges `chosen`, by default the most advanced node. Throws for one that is known to be empty. */
export function judgeRecovery({ primary, nodes: all }: Cluster, chosen?: Node): Judgement {
  if (chosen && !hasVote(chosen)) {
    throw new HowdahError("refused", "NodeSecondary", `${chosen.id} is in the secondary site.`, {
      hint: 'Choose a node of the primary site, or run "howdah site flip".',
    });
  }
  const nodes = all.filter(hasVote);
  if (chosen?.has_data === false) {
    throw new HowdahError("refused", "NodeEmpty", `${chosen.id} has no data.`, { hint: "Choose a node that has." });
  }
  // A serving primary is ahead by the time of the next write, whatever the positions said when they were read.
  const best = nodes.find(({ id }) => id === primary) ?? mostAdvanced(nodes);
  const node = chosen ?? best;
  const lag = node && best && node.id !== best.id ? describeLag(node, best, primary !== null) : null;
  const bestSecondary = primary === null ? mostAdvanced(all.filter((each) => !hasVote(each))) : undefined;
  const secondaryLead = node && bestSecondary ? describeLag(node, bestSecondary, false) : null;
  const empty = nodes.filter(({ has_data }) => has_data === false);
  return {
    node: node?.id ?? null,
    risks: [...nodes.map(describeUnknown), lag, secondaryLead].filter((risk) => risk !== null),
    warnings: [
      ...(primary === null ? [] : [`${primary} is serving. A recovery stops it, and ends every session.`]),
      ...empty.map(({ id }) => `${id} has no data, and will be cloned. What it held before cannot be known.`),
    ],
  };
}

/** Gives the node to recover from, or throws when there is none or the operator has not accepted the risks. */
export function approveRecovery({ node, risks }: Judgement, acceptDataLoss: boolean): string {
  if (node === null) {
    throw new HowdahError("refused", "NoCandidate", "No node reports a position, so none can be proposed.", {
      hint: "Start the nodes that have data, or name one with --node and add --accept-data-loss.",
    });
  }
  if (risks.length === 0 || acceptDataLoss) return node;
  const message = `Recovering from ${node} could lose acknowledged writes. ${risks.join(" ")} Nothing was changed.`;
  throw new HowdahError("refused", "DataLossNotAccepted", message, {
    hint: "Fix that, or go ahead with --accept-data-loss.",
  });
}

function mostAdvanced(nodes: Node[]): Node | undefined {
  const last = lastPrimary(nodes);
  const isLast = ({ id }: Node): number => Number(id === last);
  return nodes.filter(isMeasured).sort((a, b) => comparePositions(b, a) || isLast(b) - isLast(a))[0];
}

/** The blocked primary of the highest term, or else the node that the newest lock names. */
function lastPrimary(nodes: Node[]): string | null {
  const newestFirst = nodes.toSorted((a, b) => (b.term ?? 0) - (a.term ?? 0));
  const named = newestFirst.find(({ upstream_node_id }) => upstream_node_id !== null)?.upstream_node_id;
  return newestFirst.find(({ mode }) => mode === "master")?.id ?? named ?? null;
}

function describeUnknown(node: Node): string | null {
  const doubt = "so it may hold writes that the others lack, or lack some of theirs.";
  if (node.mode === "unreachable") return `${node.id} ${node.stopped ? "is stopped" : "does not answer"}, ${doubt}`;
  return node.has_data && !isMeasured(node) ? `${node.id} has data but no readable position, ${doubt}` : null;
}

function describeLag(node: Node, best: Node, bestServes: boolean): string | null {
  if (bestServes) return `${node.id} is behind ${best.id}, which is serving and takes writes.`;
  if (!isMeasured(node) || !isMeasured(best) || comparePositions(node, best) >= 0) return null;
  const place = ({ data_term, lsn }: Measured): string => `term ${data_term} at ${lsn}`;
  return `${node.id} (${place(node)}) is behind ${best.id} (${place(best)}).`;
}

function isMeasured(node: Node): node is Measured {
  return node.has_data === true && node.data_term !== null && node.lsn !== null;
}

/** The term comes first: a cut-off primary may have written far more, none of it acknowledged. */
function comparePositions(a: Measured, b: Measured): number {
  return a.data_term - b.data_term || parseLsn(a.lsn) - parseLsn(b.lsn);
}
