import type { Branch, History, NodeId, Position, Vote } from "./messages.ts";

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

/**
 * Why a node is a candidate: it was the last primary or there never was one; that primary has stepped down; an operator has
 * asked for a failover, or has named it in a recovery; or the primary is simply lost.
 */
export type Grounds = "incumbent" | "handover" | "permit" | "recovery" | "failover";

/** Measured after streaming has stopped and replay has drained; void once streaming starts again. */
export interface Seal {
  readonly position: Position;
  /** Null when the data cannot be promoted as it is, as just after a rewind. Such a node can vote, but not be a candidate. */
  readonly voters: readonly NodeId[] | null;
  readonly history: History;
}
