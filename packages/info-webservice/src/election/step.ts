// The election and PgGuard, as one function with no I/O and no clock. The agent runs it on a real node, and the
// simulator runs the same function on a model of one. invariants.ts gives the rules that it keeps.

import { mergeOrders, type Orders } from "@howdah/contracts";
import { countVotes, electionIsOn, isElectable } from "./election.ts";
import { planFollower } from "./follower.ts";
import { gossip, type Outgoing } from "./gossip.ts";
import { reviewLeadership } from "./guard.ts";
import { handoverObjection, reviewHandover, STAND_ASIDE_MS } from "./handover.ts";
import { assertMayBegin } from "./invariants.ts";
import { planLeader } from "./leader.ts";
import type { Lineage, Message, NodeId } from "./messages.ts";
import { forgetFailure, postgresExited, postgresObserved, postgresStarted, taskBegun, taskEnded } from "./outcomes.ts";
import { leaderInSight, markGone, receive, reportOf } from "./peers.ts";
import { reviewPermit } from "./policy.ts";
import { isInStaleEpoch } from "./sites.ts";
import { changeLeader, FOLLOWER, type NodeState, type Observation, type Role, type Settings, termOf } from "./state.ts";
import { type Plan, type Task, type TaskResult, wait } from "./tasks.ts";

export type NodeEvent =
  | { kind: "tick" }
  | { kind: "message"; message: Message }
  | { kind: "peer-gone"; id: NodeId }
  | { kind: "task-ended"; result: TaskResult }
  | { kind: "postgres-started" }
  | { kind: "postgres-observed"; observation: Observation }
  | { kind: "postgres-exited"; cause: string | null }
  | { kind: "data-changed"; lineage: Lineage | null }
  | { kind: "disk-answered" }
  | { kind: "reconfigured"; settings: Settings }
  | { kind: "ordered"; orders: Orders }
  | { kind: "failover-requested" }
  | { kind: "health-checked"; isUnhealthy: boolean }
  | { kind: "handover-requested"; to: NodeId };

export interface Step {
  state: NodeState;
  /** A task to begin, or the wish that the one in hand should give up. Either way it must report its end. */
  order: Task | "abort" | null;
  sends: Outgoing[];
}

const LONGEST_RETRY_MS = 5000;

export function step(before: NodeState, event: NodeEvent, nowMs: number): Step {
  const informed = learn(before, event, nowMs);
  const role = reviewRole(informed, nowMs);
  const hasMetLeader = informed.hasMetLeader || role.kind === "leader" || leaderInSight(informed, nowMs) !== null;
  const permittedAtMs = reviewPermit(informed, role, nowMs);
  const { state, order } = act({ ...informed, role, hasMetLeader, permittedAtMs }, nowMs);
  const told = gossip(state, newcomer(before, event, nowMs), nowMs);
  return { state: told.state, order, sends: told.sends };
}

function learn(state: NodeState, event: NodeEvent, nowMs: number): NodeState {
  switch (event.kind) {
    case "tick":
      return state;
    case "message":
      return receive(state, event.message, nowMs);
    case "peer-gone":
      return markGone(state, event.id);
    case "task-ended":
      return taskEnded(state, event.result, nowMs);
    case "postgres-started":
      return postgresStarted(state, nowMs);
    case "postgres-observed":
      return postgresObserved(state, event.observation, nowMs);
    case "postgres-exited":
      return postgresExited(state, event.cause, nowMs);
    case "data-changed":
      return { ...state, lineage: event.lineage };
    case "disk-answered":
      return { ...state, diskAnsweredAtMs: nowMs };
    case "reconfigured":
      return { ...state, settings: event.settings };
    case "ordered":
      return { ...state, orders: mergeOrders(state.orders, event.orders) };
    case "failover-requested":
      return { ...forgetFailure(state, "fence"), permittedAtMs: nowMs };
    case "health-checked":
      return { ...state, isUnhealthy: event.isUnhealthy };
    case "handover-requested":
      if (handoverObjection(state, event.to, nowMs) !== null) return state;
      return changeLeader(state, { handover: { to: event.to, stage: "checkpoint" } });
  }
}

function reviewRole(state: NodeState, nowMs: number): Role {
  const { role } = state;
  if (role.kind !== "follower" && isInStaleEpoch(state, nowMs)) return FOLLOWER;
  if (role.kind === "candidate") return countVotes(state, role, nowMs);
  if (role.kind === "leader") {
    const reviewed = reviewLeadership(state, role, nowMs);
    return reviewed.kind === "leader" ? reviewHandover({ ...state, role: reviewed }, reviewed, nowMs) : reviewed;
  }
  const handoverMs = leaderInSight(state, nowMs) ? STAND_ASIDE_MS : state.settings.silenceMs;
  const isHandingOver = role.successor !== null && nowMs - role.successor.sinceMs < handoverMs;
  return {
    kind: "follower",
    electableSinceMs: isElectable(state, nowMs) ? (role.electableSinceMs ?? nowMs) : null,
    successor: isHandingOver ? role.successor : null,
  };
}

function act(state: NodeState, nowMs: number): Omit<Step, "sends"> {
  const { running } = state;
  if (running) {
    if (running.aborted || !isOvertaken(state, running.task, nowMs)) return { state, order: null };
    return { state: { ...state, running: { ...running, aborted: true } }, order: "abort" };
  }
  const { task, why } = plan(state, nowMs);
  if (!task) return { state: why === state.activity ? state : { ...state, activity: why }, order: null };

  const failure = state.failures[task.kind];
  const activity = failure ? `${why} The last attempt failed: ${failure.cause}` : why;
  if (failure && nowMs - failure.atMs < Math.min(50 * 2 ** failure.count, LONGEST_RETRY_MS)) {
    return { state: { ...state, activity }, order: null };
  }
  assertMayBegin(state, task);
  return { state: { ...taskBegun(state, task, nowMs), activity, running: { task, aborted: false } }, order: task };
}

function plan(state: NodeState, nowMs: number): Plan {
  const { role, postgres } = state;
  if (role.kind === "follower") return planFollower(state, role, nowMs);
  if (role.kind === "leader" && postgres) return planLeader(state, role, postgres, nowMs);
  return wait(`Collecting votes in term ${termOf(state)}.`);
}

/** A slow task must not keep the guard from blocking, nor a node out of an election. */
function isOvertaken(state: NodeState, task: Task, nowMs: number): boolean {
  switch (task.kind) {
    case "clone":
      return leaderInSight(state, nowMs)?.term !== task.source.term || electionIsOn(state, nowMs);
    case "rewind":
      return leaderInSight(state, nowMs)?.term !== task.source.term;
    case "checkpoint":
      return state.role.kind !== "leader" || plan(state, nowMs).task?.kind === "admit";
    case "fence":
    case "promote":
    case "mark":
    case "provide-slots":
      return state.role.kind !== "leader";
    default:
      return false;
  }
}

/** A peer that was out of touch, or has restarted, gets an answer at once rather than at the next heartbeat. */
function newcomer(before: NodeState, event: NodeEvent, nowMs: number): NodeId | null {
  if (event.kind !== "message") return null;
  const { from, stamp } = event.message;
  const known = before.peers[from]?.stamp;
  if (known?.boot !== stamp.boot) return from;
  return stamp.atMs > known.atMs && !reportOf(before, from, nowMs) ? from : null;
}
