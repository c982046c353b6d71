// PgGuard: a primary serves only while a majority names it in upstream_node.lock and stores what it writes.
import { isMajority, majorityOf } from "@howdah/quorum";
import type { NodeId } from "./messages.ts";
import { heardPeers, names } from "./peers.ts";
import { holdOnFailover, mayServe } from "./policy.ts";
import { FOLLOWER, type Leader, type NodeState, type Role, termOf } from "./state.ts";

/** Why this primary must keep apps out, and what to do about it; null when it may serve. */
export function guardObjection(state: NodeState, role: Leader, nowMs: number): string | null {
  const objection = leadershipObjection(state, role, nowMs);
  // One that is given priority 0 while it serves leaves by an ordinary switchover, if it can.
  if (objection || mayServe(state) || (role.handover && state.postgres?.admitsApps)) return objection;
  return (
    "Its priority is 0, so it only passes on its data, and hands over once a node that may serve has caught up. " +
    'Start such a node, or run "howdah node set-priority".'
  );
}

/** The same, whatever its priority. */
export function leadershipObjection(state: NodeState, role: Leader, nowMs: number): string | null {
  if (role.handover?.stage === "leaving") return `It is handing over to ${role.handover.to}.`;
  if (!isSupported(state, role, nowMs)) {
    const missing = role.voters.filter((id) => nowMs - supportTimeMs(state, id, nowMs) > state.settings.leaseMs);
    return (
      `Only ${role.voters.length - missing.length} of ${role.voters.length} nodes name it in upstream_node.lock, and ` +
      `it needs ${majorityOf(role.voters.length)}. Start or reconnect ${missing.join(" or ")}; if they are lost for good, ` +
      `run "howdah recover".`
    );
  }
  if (!role.established) return "A majority has not yet stored its first commit. It opens when the standbys stream.";
  if (role.unreplicatedSinceMs !== null && nowMs - role.unreplicatedSinceMs > state.settings.leaseMs) {
    return "Too few standbys stream from it for a commit to succeed. It opens when they do; see what they are doing.";
  }
  return isStalled(state, nowMs) ? "Its PostgreSQL or its disk does not answer. Check the machine." : null;
}

export function isServing(state: NodeState, nowMs: number): boolean {
  const { role, postgres } = state;
  return role.kind === "leader" && postgres?.admitsApps === true && guardObjection(state, role, nowMs) === null;
}

export function isSupported(state: NodeState, role: Leader, nowMs: number): boolean {
  return nowMs - Math.max(role.supportedAtMs, majoritySupportTimeMs(state, role, nowMs)) <= state.settings.leaseMs;
}

export function isStalled(state: NodeState, nowMs: number): boolean {
  const answeredAtMs = Math.min(state.diskAnsweredAtMs, state.postgres?.observedAtMs ?? nowMs);
  return nowMs - answeredAtMs > state.settings.stallMs;
}

/** Renews a leader's lease and notes what its standbys have stored, or ends its term. */
export function reviewLeadership(state: NodeState, role: Leader, nowMs: number): Role {
  const { postgres } = state;
  if (!postgres || postgres.spoiled) {
    const successor = role.handover?.stage === "leaving" ? role.handover.to : null;
    return successor ? { ...FOLLOWER, successor: { id: successor, sinceMs: nowMs } } : FOLLOWER;
  }
  if (heardPeers(state, nowMs).some(({ report }) => termOf(report) > termOf(state))) return FOLLOWER;
  if (isStalled(state, nowMs) && role.voters.length > 1) return FOLLOWER;
  // A pause may come while it fences.
  if (role.grounds === "failover" && !postgres.writable && holdOnFailover(state) !== null) return FOLLOWER;

  const stored =
    role.marker !== null && (role.marker.acknowledged || isStoredByMajority(state, role.voters, role.marker.lsn));
  return {
    ...role,
    marker: role.marker && { ...role.marker, acknowledged: stored },
    established: role.established || stored,
    supportedAtMs: Math.max(role.supportedAtMs, majoritySupportTimeMs(state, role, nowMs)),
    unreplicatedSinceMs: isStoredByMajority(state, role.voters, 0) ? null : (role.unreplicatedSinceMs ?? nowMs),
  };
}

/** A majority of `voters`, counting this primary, streams and has flushed the WAL up to `lsn`. */
export function isStoredByMajority(state: NodeState, voters: readonly NodeId[], lsn: number): boolean {
  const standbys = state.postgres?.observation?.standbys ?? [];
  const stores = (id: NodeId): boolean => standbys.some((standby) => standby.id === id && standby.flushLsn >= lsn);
  return isMajority(voters, (id) => id === state.settings.self || stores(id));
}

/** The latest moment at which a majority is known to have named this node. */
function majoritySupportTimeMs(state: NodeState, role: Leader, nowMs: number): number {
  const times = role.voters.map((id) => supportTimeMs(state, id, nowMs)).sort((a, b) => b - a);
  return times[majorityOf(role.voters.length) - 1] ?? Number.NEGATIVE_INFINITY;
}

function supportTimeMs(state: NodeState, id: NodeId, nowMs: number): number {
  if (id === state.settings.self) return nowMs;
  const peer = state.peers[id];
  return peer && names(peer.report, state.settings.self, termOf(state)) ? peer.heardAtMs : Number.NEGATIVE_INFINITY;
}
