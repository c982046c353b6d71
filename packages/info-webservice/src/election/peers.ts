import { mergeOrders, TERMS_PER_EPOCH } from "@howdah/contracts";
import type { Lead, Message, NodeId, Report } from "./messages.ts";
import { newestTerm } from "./rejoin.ts";
import { type NodeState, type Peer, termOf } from "./state.ts";

const STRANGER: Peer = {
  report: null,
  origin: null,
  heardAtMs: Number.NEGATIVE_INFINITY,
  inTouchSinceMs: 0,
  gone: false,
  stamp: null,
};

export interface Heard {
  id: NodeId;
  report: Report;
}

export interface HeardLeader {
  id: NodeId;
  term: number;
  lead: Lead;
}

/** Takes in a message. Its report counts only if it answers this run of the agent, and is newer than the last. */
export function receive(state: NodeState, message: Message, nowMs: number): NodeState {
  const { from, sequence, stamp, echo, report, lsn } = message;
  if (!otherMembers(state).includes(from)) return state;
  const known = state.peers[from] ?? STRANGER;
  const isOldStamp = known.stamp?.boot === stamp.boot && known.stamp.atMs >= stamp.atMs;
  let peer: Peer = isOldStamp ? known : { ...known, stamp };
  if (echo?.boot === state.boot.boot) {
    const isNewer = known.origin?.boot === stamp.boot ? sequence > known.origin.sequence : echo.atMs >= known.heardAtMs;
    if (isNewer) {
      peer = {
        ...peer,
        report,
        origin: { boot: stamp.boot, sequence },
        heardAtMs: Math.max(known.heardAtMs, echo.atMs),
        inTouchSinceMs: reportOf(state, from, nowMs) ? known.inTouchSinceMs : nowMs,
        gone: false,
        ...(lsn && { served: { lsn, atMs: nowMs } }),
      };
    }
  }
  return { ...state, orders: mergeOrders(state.orders, report.orders), peers: { ...state.peers, [from]: peer } };
}

/** The peer's host answered that no agent listens there, so there is no silence to wait out. */
export function markGone(state: NodeState, id: NodeId): NodeState {
  return { ...state, peers: { ...state.peers, [id]: { ...(state.peers[id] ?? STRANGER), report: null, gone: true } } };
}

export function otherMembers({ settings }: NodeState): NodeId[] {
  return settings.members.filter(({ id }) => id !== settings.self).map(({ id }) => id);
}

export function wantedVoters({ settings }: NodeState): NodeId[] {
  return settings.members.filter(({ voter }) => voter).map(({ id }) => id);
}

export function knownVoters(state: NodeState): readonly NodeId[] {
  if (state.role.kind === "leader") return state.role.voters;
  const { seal, observation } = state.postgres ?? {};
  if (seal?.voters) return votersInEpoch(state, seal.position.term, seal.voters);
  return observation?.open
    ? votersInEpoch(state, observation.markerTerm ?? 0, observation.voters)
    : wantedVoters(state);
}

/** A marker from before a forced flip names the site that was left behind, so the epoch's founders take its place. */
export function votersInEpoch(state: NodeState, markerTerm: number, marked: readonly NodeId[]): readonly NodeId[] {
  return markerTerm < firstTerm(state) ? (state.settings.epoch?.founders ?? marked) : marked;
}

/** Of the epoch that the settings name. */
export function firstTerm({ settings }: NodeState): number {
  return (settings.epoch?.number ?? 0) * TERMS_PER_EPOCH;
}

/** A peer's report, unless the peer has fallen silent. */
export function reportOf(state: NodeState, id: NodeId, nowMs: number): Report | null {
  const peer = state.peers[id];
  return peer && nowMs - peer.heardAtMs <= state.settings.silenceMs ? peer.report : null;
}

export function heardPeers(state: NodeState, nowMs: number): Heard[] {
  const heard: Heard[] = [];
  for (const { id } of state.settings.members) {
    const report = reportOf(state, id, nowMs);
    if (report) heard.push({ id, report });
  }
  return heard;
}

/** Of those for which this node could have voted. */
export function silentMembers(state: NodeState, nowMs: number): NodeId[] {
  const { members, self } = state.settings;
  return members
    .filter(({ id, secondary }) => id !== self && !secondary && !reportOf(state, id, nowMs))
    .map(({ id }) => id);
}

export function highestKnownTerm(state: NodeState, nowMs: number): number {
  const ofPeers = heardPeers(state, nowMs).flatMap(({ report }) => [termOf(report), report.dataTerm ?? 0]);
  const ofData = [newestTerm(state.lineage ?? []), state.postgres?.seal?.position.term ?? 0];
  return Math.max(termOf(state), firstTerm(state), ...ofData, ...ofPeers);
}

/** The leader of the highest term. One of a lower term than this node has promised is no leader to it. */
export function leaderInSight(state: NodeState, nowMs: number): HeardLeader | null {
  let best: HeardLeader | null = null;
  for (const { id, report } of heardPeers(state, nowMs)) {
    const term = termOf(report);
    if (report.lead && term >= (best?.term ?? termOf(state))) best = { id, term, lead: report.lead };
  }
  return best;
}

export function names(holder: Pick<Report, "vote"> | null | undefined, id: NodeId, term: number): boolean {
  return holder?.vote?.term === term && holder.vote.upstream === id;
}
