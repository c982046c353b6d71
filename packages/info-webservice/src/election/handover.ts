import { isMajority } from "@howdah/quorum";
import { leadershipObjection } from "./guard.ts";
import type { NodeId } from "./messages.ts";
import { heardPeers, names, reportOf, wantedVoters } from "./peers.ts";
import { compareFitness, holdOnFailover, mayServe } from "./policy.ts";
import { type Follower, type Leader, type NodeState, termOf } from "./state.ts";

/** A standby further behind than one WAL segment would keep apps waiting while it replays. */
const CAUGHT_UP_BYTES = 16 * 1024 * 1024;
export const STAND_ASIDE_MS = 500;

/** Why this node cannot hand over to `to` now; null when it can. Handing over to itself restarts it as the primary. */
export function handoverObjection(state: NodeState, to: NodeId, nowMs: number): string | null {
  const { role, settings } = state;
  const isLeading = role.kind === "leader" && leadershipObjection(state, role, nowMs) === null;
  if (!isLeading || (mayServe(state) && !state.postgres?.admitsApps)) return "This node is not a serving primary.";
  if (to === settings.self) return null;
  if (!role.voters.includes(to) || !wantedVoters(state).includes(to))
    return `${to} is not a voting node of this cluster.`;
  if (reportOf(state, to, nowMs)?.priority === 0) return `${to} has priority 0, so it may not serve.`;
  const unfit = standbyObjection(state, to, nowMs);
  if (unfit) return unfit;
  const canVote = (id: NodeId): boolean => id === settings.self || standbyObjection(state, id, nowMs) === null;
  return isMajority(role.voters, canVote) ? null : "Too few nodes are healthy to elect a new primary.";
}

/** The fit standby with the highest priority, and among equals the one that has replayed the most; or null. */
export function bestSuccessor(state: NodeState, nowMs: number): NodeId | null {
  const replayed = (id: NodeId): number =>
    state.postgres?.observation?.standbys.find((s) => s.id === id)?.replayLsn ?? 0;
  const fit = heardPeers(state, nowMs).filter(({ id }) => handoverObjection(state, id, nowMs) === null);
  return fit.sort((a, b) => compareFitness(b.report, a.report) || replayed(b.id) - replayed(a.id))[0]?.id ?? null;
}

/** Why a member is not a healthy, caught-up standby of this primary; null when it is. */
export function standbyObjection(state: NodeState, id: NodeId, nowMs: number): string | null {
  const { self, leaseMs } = state.settings;
  const report = reportOf(state, id, nowMs);
  if (!report || nowMs - (state.peers[id]?.heardAtMs ?? 0) > leaseMs) return `${id} does not answer.`;
  const { standbys = [], lsn } = state.postgres?.observation ?? {};
  const standby = standbys.find((candidate) => candidate.id === id);
  if (!standby || !report.open || !names(report, self, termOf(state))) return `${id} does not stream from the primary.`;
  return (lsn ?? 0) - standby.replayLsn > CAUGHT_UP_BYTES ? `${id} is more than 16 MB behind the primary.` : null;
}

/** Takes a handover to its next stage. The target is judged again after the checkpoint, which may have taken long. */
export function reviewHandover(state: NodeState, role: Leader, nowMs: number): Leader {
  const { handover } = role;
  if (handover?.stage === "ready") {
    const isFit = handoverObjection(state, handover.to, nowMs) === null;
    return { ...role, handover: isFit ? { ...handover, stage: "leaving" } : null };
  }
  const to = handover ? null : unbiddenSuccessor(state, nowMs);
  return to ? { ...role, handover: { to, stage: "checkpoint" } } : role;
}

/** A primary switches over by itself when it is to leave the cluster, may not serve, or is unhealthy. */
function unbiddenSuccessor(state: NodeState, nowMs: number): NodeId | null {
  if (!wantedVoters(state).includes(state.settings.self) || !mayServe(state)) return bestSuccessor(state, nowMs);
  if (!state.isUnhealthy || holdOnFailover(state) !== null) return null;
  const to = bestSuccessor(state, nowMs);
  return to && !reportOf(state, to, nowMs)?.ailing ? to : null;
}

/** After a handover that the others can finish alone, starting PostgreSQL would only slow those that share its host. */
export function canStandAside(state: NodeState, { successor }: Follower, nowMs: number): boolean {
  if (!successor || successor.id === state.settings.self || nowMs - successor.sinceMs >= STAND_ASIDE_MS) return false;
  return isMajority(wantedVoters(state), (id) => reportOf(state, id, nowMs)?.open === true);
}
