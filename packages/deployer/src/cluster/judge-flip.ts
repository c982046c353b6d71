// Whether the sites can be flipped as they stand, and what that would cost.

import {
  type ClusterStatus,
  type FlipProposal,
  formatBytes,
  HowdahError,
  type NodeStatus,
  type SiteStatus,
} from "@howdah/contracts";
import { isMajority } from "@howdah/quorum";

export type FlipJudgement = Omit<FlipProposal, "instance_id">;

type Node = Pick<NodeStatus, "id" | "site" | "mode" | "stopped" | "has_data" | "streaming" | "lag_bytes">;
type Cluster = Pick<ClusterStatus, "primary" | "sites"> & { nodes: Node[] };

/** Throws for a flip that cannot work, and for one that would lose writes with no need. */
export function judgeFlip({ primary, nodes, sites = [] }: Cluster, wanted?: string): FlipJudgement {
  const { from, to } = chooseSites(sites, wanted);
  const nodesOf = (site: SiteStatus): Node[] => nodes.filter((node) => node.site === site.name);
  const judged = { from: from.name, to: to.name, sites, risk: null };
  if (from.role === "secondary") return { ...judged, method: "none" };
  // A primary that has just lost its majority serves until its lease ends, but commits nothing.
  const mayHaveMixedVoters = sites.some(({ role }) => role === "leaving");
  if (primary !== null && (mayHaveMixedVoters || hasMajority(nodesOf(from)))) {
    if (!to.nodes.includes(primary)) assertCanMove(nodesOf(from), nodesOf(to));
    return { ...judged, method: "lossless" };
  }
  if (hasMajority(nodesOf(from))) {
    // No election may ever come, if only that site has heard of the flip. Carrying on tells the other.
    if (from.role === "leaving") return { ...judged, method: "lossless" };
    const hint = "Wait for an election. To give that site up, stop its nodes first.";
    throw refusal(`No primary serves, but ${from.name} has a majority of its nodes.`, hint);
  }
  if (!hasMajority(nodesOf(to))) {
    throw refusal(`${to.name} lacks a majority of nodes that run and have data.`, "Start its nodes.");
  }
  return { ...judged, method: "forced", risk: describeRisk(from, to) };
}

export function approveFlip({ risk }: FlipJudgement, acceptDataLoss: boolean): void {
  if (risk === null || acceptDataLoss) return;
  throw new HowdahError("refused", "DataLossNotAccepted", `${risk} Nothing was changed.`, {
    hint: "Bring that site back, or go ahead with --accept-data-loss.",
  });
}

function chooseSites(sites: SiteStatus[], wanted: string | undefined): { from: SiteStatus; to: SiteStatus } {
  if (sites.length === 0) throw refusal("The instance has only one site.", "Move it to a plan with two sites first.");
  const usual = sites.find(({ role }) => role === "secondary") ?? sites.find(({ role }) => role === "primary");
  const to = wanted === undefined ? usual : sites.find(({ name }) => name === wanted);
  const from = sites.find((site) => site !== to);
  if (from && to) return { from, to };
  throw new HowdahError("not-found", "UnknownSite", "The instance has no site of that name.", {
    hint: `Its sites are: ${sites.map(({ name }) => name).join(", ")}.`,
  });
}

/** Every node that runs has to learn of the flip, and every new voter has to catch up. */
function assertCanMove(from: Node[], to: Node[]): void {
  const ids = (some: Node[]): string => some.map(({ id }) => id).join(", ");
  const unfit = to.filter(({ streaming, lag_bytes }) => !streaming || lag_bytes === null);
  if (unfit.length > 0) {
    const hint = 'The primary keeps serving. "howdah status" says what they are doing.';
    throw refusal(`Not every node of ${to[0]?.site} streams from the primary: ${ids(unfit)}.`, hint);
  }
  const silent = from.filter(({ mode, stopped }) => mode === "unreachable" && !stopped);
  if (silent.length > 0) {
    throw refusal(`No answer comes from ${ids(silent)}.`, 'Fix that, or run "howdah node stop" first.');
  }
}

function hasMajority(site: Node[]): boolean {
  return isMajority(site, ({ has_data }) => has_data === true);
}

function describeRisk(from: SiteStatus, { name, lag_bytes, lag_known_at }: SiteStatus): string {
  const lag =
    lag_bytes === null || lag_known_at === null
      ? `How far ${name} is behind is not known.`
      : `The last known lag of ${name} is ${formatBytes(lag_bytes)}, at ${lag_known_at}; later writes come on top.`;
  return `${from.name} is down, so a flip loses the acknowledged writes that never reached ${name}. ${lag}`;
}

function refusal(cause: string, hint: string): HowdahError {
  return new HowdahError("refused", "FlipRefused", cause, { hint });
}
