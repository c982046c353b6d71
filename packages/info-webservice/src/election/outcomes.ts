// How the start and the end of a task, and news from PostgreSQL, change what the node knows.
import { newLeader } from "./election.ts";
import { otherMembers, votersInEpoch, wantedVoters } from "./peers.ts";
import { changeLeader, changePostgres, FOLLOWER, type NodeState, type Observation } from "./state.ts";
import type { Task, TaskResult } from "./tasks.ts";

/** When one of these fails halfway, nobody knows whether PostgreSQL streams, writes or admits apps. */
const SPOILING: readonly Task["kind"][] = ["detach", "measure", "follow", "promote", "mark", "admit"];

/** Whatever a task puts at risk counts as lost from its first moment. */
export function taskBegun(state: NodeState, task: Task, nowMs: number): NodeState {
  switch (task.kind) {
    case "follow":
      return changePostgres(state, {
        seal: null,
        streamTerm: task.source.term,
        hasFollowed: true,
        upstreamChangedAtMs: nowMs,
        progressAtMs: nowMs,
      });
    case "promote":
      return changePostgres(state, { seal: null, writable: true });
    case "mark":
      return changeLeader(state, { voters: task.voters, marker: null });
    case "rewind":
      return changePostgres({ ...state, repairs: { ...state.repairs, rewound: task.source.term } }, { seal: null });
    case "clone":
      return changePostgres({ ...state, repairs: { ...state.repairs, needsClone: task.source.term } }, { seal: null });
    default:
      return state;
  }
}

export function taskEnded(before: NodeState, result: TaskResult, nowMs: number): NodeState {
  if (!before.running) return before;
  const { task, aborted } = before.running;
  const state = { ...before, running: null };
  if (result.kind === "failed") return aborted ? state : taskFailed(state, task, result.cause, nowMs);
  // A start has succeeded only once PostgreSQL answers.
  const cleared = task.kind === "start" ? state : forgetFailure(state, task.kind);
  switch (result.kind) {
    case "measured":
      return changePostgres(cleared, { seal: result.seal });
    case "promoted":
      return slotsProvided(changeLeader(forgetFailure(cleared, "fence"), { history: result.history }));
    case "marked":
      return changeLeader(cleared, { marker: { lsn: result.lsn, acknowledged: false } });
    case "done":
      return taskDone(cleared, task, nowMs);
  }
}

export function postgresStarted(state: NodeState, nowMs: number): NodeState {
  const idle = { writable: false, spoiled: false, admitsApps: false, streamTerm: null, seal: null, observation: null };
  const times = { upstreamChangedAtMs: nowMs, observedAtMs: nowMs, progressAtMs: nowMs };
  return { ...state, postgres: { ...idle, hasFollowed: false, ...times } };
}

/** `cause` is given when nobody asked it to stop. */
export function postgresExited(state: NodeState, cause: string | null, nowMs: number): NodeState {
  const stopped = { ...state, postgres: null };
  return cause === null ? stopped : recordFailure(stopped, "start", cause, nowMs);
}

export function postgresObserved(state: NodeState, observation: Observation, nowMs: number): NodeState {
  if (!state.postgres) return state;
  const { lsn, streaming, open } = observation;
  const progressed = streaming || lsn === null || lsn !== state.postgres.observation?.lsn;
  const progressAtMs = progressed ? nowMs : state.postgres.progressAtMs;
  const observed = changePostgres(state, { observation, observedAtMs: nowMs, progressAtMs });
  if (!streaming) return open ? forgetFailure(observed, "start") : observed;
  const healed = (["start", "measure", "clone", "rewind", "fence"] as const).reduce(forgetFailure, observed);
  return { ...healed, repairs: { ...healed.repairs, needsClone: 0 } };
}

function taskDone(state: NodeState, task: Task, nowMs: number): NodeState {
  switch (task.kind) {
    case "promise": {
      const promised = { ...state, vote: task.vote, forcedLeader: null, role: FOLLOWER };
      const seal = state.postgres?.seal;
      if (seal && task.purpose === "campaign") {
        return { ...promised, role: { kind: "candidate", grounds: task.grounds, sinceMs: nowMs } };
      }
      if (!seal || task.purpose !== "take-over") return promised;
      const voters = votersInEpoch(state, seal.position.term, seal.voters ?? wantedVoters(state));
      return { ...promised, role: newLeader(voters, "recovery", nowMs) };
    }
    case "fence":
      return changeLeader(state, { fenced: true });
    case "preserve":
      return { ...state, preservedEpoch: task.epoch };
    case "detach":
      return changePostgres(state, { streamTerm: null, admitsApps: false, upstreamChangedAtMs: nowMs });
    case "admit":
      return changePostgres(state, { admitsApps: task.apps });
    case "provide-slots":
      return slotsProvided(state);
    case "clone": {
      const repairs = { ...state.repairs, cloned: task.source.term, needsClone: 0 };
      return forgetFailure(forgetFailure({ ...state, repairs }, "start"), "measure");
    }
    case "checkpoint": {
      const handover = state.role.kind === "leader" ? state.role.handover : null;
      return changeLeader(state, { checkpointed: true, handover: handover && { ...handover, stage: "ready" } });
    }
    default:
      return state;
  }
}

function taskFailed(state: NodeState, task: Task, cause: string, nowMs: number): NodeState {
  const failed = recordFailure(state, task.kind, cause, nowMs);
  if (task.kind === "fence") return { ...failed, role: FOLLOWER };
  if (task.kind === "checkpoint") return changeLeader(failed, { handover: null });
  return SPOILING.includes(task.kind) ? changePostgres(failed, { spoiled: true }) : failed;
}

/** Spares a second attempt until the next observation says the same. */
function slotsProvided(state: NodeState): NodeState {
  const observation = state.postgres?.observation;
  return observation ? changePostgres(state, { observation: { ...observation, slots: otherMembers(state) } }) : state;
}

function recordFailure(state: NodeState, kind: Task["kind"], cause: string, nowMs: number): NodeState {
  const count = (state.failures[kind]?.count ?? 0) + 1;
  return { ...state, failures: { ...state.failures, [kind]: { cause, atMs: nowMs, count } } };
}

export function forgetFailure(state: NodeState, kind: Task["kind"]): NodeState {
  if (!state.failures[kind]) return state;
  const { [kind]: _, ...failures } = state.failures;
  return { ...state, failures };
}
