export { electionIsOn, grantsPreVote } from "./election.ts";
export { heartbeatMs } from "./gossip.ts";
export { guardObjection, isServing, isStalled, isSupported } from "./guard.ts";
export { bestSuccessor, handoverObjection, standbyObjection } from "./handover.ts";
export * from "./messages.ts";
export { heardPeers, leaderInSight, reportOf } from "./peers.ts";
export { candidacyObjection, formerPrimary, priorityOf } from "./policy.ts";
export { lineageForFollowing, lineageForPromotion, timelineAt } from "./rejoin.ts";
export { streamsClosed } from "./seal.ts";
export {
  initialState,
  type NodeState,
  type Observation,
  type Policy,
  type Seal,
  type Settings,
  termOf,
} from "./state.ts";
export { type NodeEvent, type Step, step } from "./step.ts";
export type { Source, Task, TaskResult } from "./tasks.ts";
