import { isMajority } from "@howdah/quorum";
import type { NodeId, Position } from "./messages.ts";
import { comparePositions } from "./messages.ts";
import { patienceMs } from "./patience.ts";
import { type Heard, heardPeers, highestKnownTerm, knownVoters, leaderInSight, names, reportOf } from "./peers.ts";
import { candidacyObjection, groundsOf, holdOnFailover, restsAfterFence } from "./policy.ts";
import { isSecondary, siteObjection, sitsOut } from "./sites.ts";
import { type Candidate, FOLLOWER, type Follower, type NodeState, type Role, termOf } from "./state.ts";
import { type Grounds, type Plan, wait } from "./tasks.ts";

/** The pre-vote. A node that still hears a working primary, or the candidate it voted for, refuses it. */
export function grantsPreVote(state: NodeState, nowMs: number): boolean {
  const { vote, settings, role } = state;
  if (role.kind !== "follower" || !vote || sitsOut(state, nowMs)) return false;
  const leader = leaderInSight(state, nowMs);
  if (leader) {
    // Its agent answers, but its PostgreSQL cannot even be cloned. If no election comes of that, try it again.
    const cloneFailedAtMs = state.failures.clone?.atMs ?? Number.NEGATIVE_INFINITY;
    const unreachable = state.lineage !== null && nowMs - cloneFailedAtMs < settings.silenceMs;
    // A primary that has only just heard from us may not have counted us yet.
    const justMet = nowMs - (state.peers[leader.id]?.inTouchSinceMs ?? 0) < settings.leaseMs;
    return unreachable || !(leader.lead.supported || justMet);
  }
  if (vote.upstream === null || vote.upstream === settings.self) return true;
  const upstream = reportOf(state, vote.upstream, nowMs);
  if (upstream) return !(upstream.standing && termOf(upstream) === vote.term);
  return state.peers[vote.upstream]?.gone === true || nowMs - state.boot.atMs > settings.silenceMs;
}

/** The pre-vote has passed: a majority has no primary, or there is a candidate already. */
export function electionIsOn(state: NodeState, nowMs: number): boolean {
  if (!grantsPreVote(state, nowMs)) return false;
  const grants = (id: NodeId): boolean =>
    id === state.settings.self || reportOf(state, id, nowMs)?.seeksLeader === true;
  return isMajority(knownVoters(state), grants) || candidates(state, nowMs).length > 0;
}

/** For a node that grants the pre-vote and has been measured: it votes, becomes a candidate, or waits. */
export function planElection(state: NodeState, role: Follower, position: Position, nowMs: number): Plan {
  const candidate = candidates(state, nowMs).find(
    ({ report }) => report.position && comparePositions(report.position, position) >= 0,
  );
  if (candidate) {
    const vote = { term: termOf(candidate.report), upstream: candidate.id };
    const why = `Voting for ${candidate.id} in term ${vote.term}: it holds all that this node does.`;
    return { task: { kind: "promise", vote, purpose: "vote" }, why };
  }
  const objection = candidacyObjection(state, nowMs);
  if (objection) return wait(`No primary. ${objection}`);
  if (restsAfterFence(state, nowMs)) return wait(`The fence has stopped the promotion: ${state.failures.fence?.cause}`);
  const seal = state.postgres?.seal;
  const doubt = seal && siteObjection(state, seal, nowMs);
  if (doubt) return wait(doubt);
  if (!seal || role.electableSinceMs === null) return wait("No primary: waiting for a majority of nodes to elect one.");
  if (nowMs - role.electableSinceMs < patienceMs(state, seal, nowMs))
    return wait("Letting a better candidate go first.");
  const vote = { term: highestKnownTerm(state, nowMs) + 1, upstream: state.settings.self };
  const why = `Becoming a candidate in term ${vote.term}: a majority has no primary, and none of it is further than this node.`;
  return { task: { kind: "promise", vote, purpose: "campaign", grounds: groundsOf(state, nowMs) }, why };
}

/** A majority is measured, wants an election, and would vote for this node. */
export function isElectable(state: NodeState, nowMs: number): boolean {
  const seal = state.postgres?.seal;
  if (!seal?.voters || !grantsPreVote(state, nowMs)) return false;
  if (candidacyObjection(state, nowMs) !== null || restsAfterFence(state, nowMs)) return false;
  return isMajority(knownVoters(state), (id) => {
    if (id === state.settings.self) return true;
    const report = reportOf(state, id, nowMs);
    return (
      report?.seeksLeader === true && report.position !== null && comparePositions(seal.position, report.position) >= 0
    );
  });
}

/** Counts the votes: a candidate wins, gives up, or goes on waiting for votes. */
export function countVotes(state: NodeState, role: Candidate, nowMs: number): Role {
  const { self, silenceMs } = state.settings;
  const term = termOf(state);
  const seal = state.postgres?.seal;
  if (!seal?.voters || heardPeers(state, nowMs).some(({ report }) => termOf(report) > term)) return FOLLOWER;
  const voters = knownVoters(state);
  // The votes may have brought the news of a pause.
  if (role.grounds === "failover" && holdOnFailover(state) !== null) return FOLLOWER;
  const votedForUs = (id: NodeId): boolean => id === self || names(reportOf(state, id, nowMs), self, term);
  if (isMajority(voters, votedForUs)) return newLeader(voters, role.grounds, nowMs);
  const stillMight = (id: NodeId): boolean => {
    const report = reportOf(state, id, nowMs);
    return votedForUs(id) || (report !== null && termOf(report) < term);
  };
  const lost = !isMajority(voters, stillMight) || leaderInSight(state, nowMs) !== null;
  return lost || nowMs - role.sinceMs > silenceMs ? FOLLOWER : role;
}

export function newLeader(voters: readonly NodeId[], grounds: Grounds, nowMs: number): Role {
  return {
    kind: "leader",
    voters,
    grounds,
    fenced: false,
    history: null,
    marker: null,
    established: false,
    supportedAtMs: nowMs,
    unreplicatedSinceMs: null,
    checkpointed: false,
    handover: null,
  };
}

/** What this node may tell a candidate. An empty node has no say, except before any app can have written. */
export function positionOf(state: NodeState): Position | null {
  if (state.lineage) return state.postgres?.seal?.position ?? null;
  return state.settings.bootstrapNode === null ? null : { term: 0, lsn: 0 };
}

/** The candidates in a term that this node has not promised yet, the highest term first. */
function candidates(state: NodeState, nowMs: number): Heard[] {
  return heardPeers(state, nowMs)
    .filter(({ id, report }) => report.standing && termOf(report) > termOf(state) && !isSecondary(state, id))
    .sort((a, b) => termOf(b.report) - termOf(a.report));
}
