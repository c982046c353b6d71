// The invariant: a commit is on a majority of the voters, and an election hears from a majority of the voters.
// Any two majorities share a node, and that node votes only for a candidate that is at least as far as itself.
import type { NodeId, Position } from "./messages.ts";

export function majorityOf(voters: readonly unknown[]): number {
  return Math.floor(voters.length / 2) + 1;
}

export function isMajority(voters: readonly NodeId[], agrees: (id: NodeId) => boolean): boolean {
  return voters.filter(agrees).length >= majorityOf(voters);
}

/** The standbys that a primary's commits wait for, and how many of them. */
export function commitQuorum(self: NodeId, voters: readonly NodeId[]): { count: number; of: NodeId[] } {
  return { count: majorityOf(voters) - (voters.includes(self) ? 1 : 0), of: voters.filter((id) => id !== self) };
}

/** Above zero when `a` is further. The term comes first: an isolated primary can pile up any amount of WAL. */
export function comparePositions(a: Position, b: Position): number {
  return a.term - b.term || a.lsn - b.lsn;
}
