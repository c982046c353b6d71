// The operator's policy. It only ever keeps a node from being a candidate or from serving, so no safety rests on it.
import { DEFAULT_PRIORITY } from "@howdah/contracts";
import type { NodeId, Report } from "./messages.ts";
import { firstTerm, heardPeers, knownVoters, leaderInSight, reportOf, wantedVoters } from "./peers.ts";
import { newestTerm } from "./rejoin.ts";
import type { NodeState, Role } from "./state.ts";
import type { Grounds } from "./tasks.ts";

/** How long `howdah failover` lets a node be a candidate. */
const PERMIT_MS = 30_000;
const LONGEST_FENCE_RETRY_MS = 30_000;

export function priorityOf({ orders, settings }: NodeState, id: NodeId): number {
  return orders.priorities?.[id]?.value ?? settings.policy.priorities[id] ?? DEFAULT_PRIORITY;
}

/** Priority 0 is set aside for a node that stays, when all that vote or all that should have it: as on one node. */
export function mayServe(state: NodeState): boolean {
  if (priorityOf(state, state.settings.self) > 0) return true;
  const wanted = wantedVoters(state);
  const areAllBarred = (ids: readonly NodeId[]): boolean => ids.every((id) => priorityOf(state, id) === 0);
  return wanted.includes(state.settings.self) && (areAllBarred(wanted) || areAllBarred(knownVoters(state)));
}

/** Each node speaks for itself, since manifests reach the nodes one at a time. */
export function ownFitness(state: NodeState): Fitness {
  const priority = mayServe(state) ? Math.max(priorityOf(state, state.settings.self), 1) : 0;
  return { priority, ailing: state.isUnhealthy };
}

type Fitness = Pick<Report, "priority" | "ailing">;

/** Above zero when `a` makes the better primary. An unhealthy node comes after all others that may serve. */
export function compareFitness(a: Fitness, b: Fitness): number {
  const rank = ({ priority, ailing }: Fitness): number => (ailing ? Math.min(priority, 0.5) : priority);
  return rank(a) - rank(b);
}

/** The node that was last promoted, as far as this node's data knows. */
export function formerPrimary({ lineage }: NodeState): NodeId | null {
  const term = newestTerm(lineage ?? []);
  return lineage?.find((entry) => entry.term === term)?.node ?? null;
}

/** On what grounds this node would be a candidate now. */
export function groundsOf(state: NodeState, nowMs: number): Grounds {
  // A forced flip is the operator's own request for a failover.
  if (newestTerm(state.lineage ?? []) < firstTerm(state)) return "permit";
  const former = formerPrimary(state);
  if (former === state.settings.self || newestTerm(state.lineage ?? []) === 0) return "incumbent";
  const successor = former === null ? null : reportOf(state, former, nowMs)?.successor;
  if (successor && successor !== former) return "handover";
  return state.permittedAtMs !== null && nowMs - state.permittedAtMs < PERMIT_MS ? "permit" : "failover";
}

/** A permit is for one election. It ends when a primary is known to have served since it was given. */
export function reviewPermit(state: NodeState, role: Role, nowMs: number): number | null {
  const { permittedAtMs } = state;
  if (permittedAtMs === null) return null;
  if (role.kind === "leader") return role.established ? null : permittedAtMs;
  const leader = leaderInSight(state, nowMs);
  const hasServed = leader?.lead.serving && (state.peers[leader.id]?.heardAtMs ?? 0) > permittedAtMs;
  return hasServed ? null : permittedAtMs;
}

/** Why no node replaces the primary of its own accord; null when one may. */
export function holdOnFailover({ orders, settings }: NodeState): string | null {
  if (orders.paused?.value) return "failover is paused";
  return settings.policy.autoFailover ? null : "auto_failover is off";
}

/** Why the policy keeps this node from being a candidate; null when it does not. */
export function candidacyObjection(state: NodeState, nowMs: number): string | null {
  if (
    !mayServe(state) &&
    !heardPeers(state, nowMs).some(({ id, report }) => report.priority > 0 && wantedVoters(state).includes(id))
  ) {
    return 'No node that may serve answers. Start one, or run "howdah node set-priority".';
  }
  if (groundsOf(state, nowMs) !== "failover") return null;
  const hold = holdOnFailover(state) ?? lackOfStandbys(state, nowMs);
  if (hold === null) return null;
  const former = formerPrimary(state) ?? "the former primary";
  return `No other node is elected, because ${hold}. Bring ${former} back, or run "howdah failover".`;
}

/** A node whose fence has failed leaves the next try to the others, and to the former primary. */
export function restsAfterFence(state: NodeState, nowMs: number): boolean {
  const { fence } = state.failures;
  if (!fence || !needsFence(state, groundsOf(state, nowMs))) return false;
  return nowMs - fence.atMs < Math.min(1000 * 2 ** fence.count, LONGEST_FENCE_RETRY_MS);
}

export function needsFence({ settings }: NodeState, grounds: Grounds): boolean {
  return settings.policy.fences && (grounds === "failover" || grounds === "permit");
}

function lackOfStandbys(state: NodeState, nowMs: number): string | null {
  const { minimumStandbys } = state.settings.policy;
  if (minimumStandbys === 0) return null;
  const left = knownVoters(state).filter((id) => (reportOf(state, id, nowMs)?.dataTerm ?? null) !== null).length;
  return left < minimumStandbys ? `minimum_standbys is ${minimumStandbys}, and only ${left} would be left` : null;
}
