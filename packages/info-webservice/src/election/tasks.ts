import type { Branch, History, NodeId, Vote } from "./messages.ts";
import type { Grounds, Seal } from "./state.ts";

/** Everything that the state machine can ask of its node. One task runs at a time. */
export type Task =
  /** Write the term and `upstream_node.lock` durably. Peers learn of the vote only afterwards. */
  | { kind: "promise"; vote: Vote; purpose: "learn" | "vote" | "follow" | "take-over" }
  | { kind: "promise"; vote: Vote; purpose: "campaign"; grounds: Grounds }
  | { kind: "initialize"; voters: readonly NodeId[] }
  /** Start PostgreSQL as a standby of nobody, closed to apps. */
  | { kind: "start" }
  /** With `gently`, give the standbys a moment to receive the last of the WAL. */
  | { kind: "stop"; gently: boolean }
  /** Stop streaming, and close to apps. */
  | { kind: "detach" }
  /** Wait until the WAL receiver is gone and replay has drained, then read the position. */
  | { kind: "measure" }
  /** Stop PostgreSQL, and remove the history files of later timelines. */
  | { kind: "forget-timelines"; after: number }
  | { kind: "follow"; source: Source }
  /** Stop PostgreSQL, and copy the data aside, unless there is a copy for that epoch. */
  | { kind: "preserve"; epoch: number }
  | { kind: "rewind"; source: Source }
  | { kind: "clone"; source: Source }
  /** Run the operator's fence against the former primary. If it fails, this node gives up its term. */
  | { kind: "fence"; former: NodeId | null }
  | { kind: "promote"; term: number; voters: readonly NodeId[] }
  /** Make commits wait for a majority of `voters`, then write a row that names the term and them. */
  | { kind: "mark"; term: number; voters: readonly NodeId[] }
  | { kind: "provide-slots"; term: number }
  | { kind: "admit"; apps: boolean }
  | { kind: "checkpoint" };

export interface Source {
  id: NodeId;
  term: number;
  branch: Branch;
}

export type TaskResult =
  | { kind: "done" }
  | { kind: "measured"; seal: Seal }
  | { kind: "promoted"; history: History }
  | { kind: "marked"; lsn: number }
  | { kind: "failed"; cause: string };

/** What to do next, if anything, and a sentence on why. */
export interface Plan {
  task: Task | null;
  why: string;
}

export function wait(why: string): Plan {
  return { task: null, why };
}
