// Invariant: a commit is stored on a majority of the voters, and an election hears from a majority of the voters.
// Any two majorities share a node, so every election hears from a node that has every acknowledged commit.
import type { SiteRole } from "@howdah/contracts";

/** Whether a node is a voter by its site. The nodes of a secondary site replicate without a vote. */
export function hasVote(node: { site_role?: SiteRole | undefined }): boolean {
  return node.site_role !== "secondary";
}

/** The size of the smallest majority: 2 of 3, 3 of 4, 3 of 5. */
export function majorityOf(voterCount: number): number {
  return Math.floor(voterCount / 2) + 1;
}

export function isMajority<Voter>(voters: readonly Voter[], counts: (voter: Voter) => boolean): boolean {
  return marginOf(voters, counts) >= 0;
}

/** How many of the voters that count could be lost before they are a minority. Negative when they already are. */
export function marginOf<Voter>(voters: readonly Voter[], counts: (voter: Voter) => boolean): number {
  return voters.filter(counts).length - majorityOf(voters.length);
}

/** The standbys that a primary's commits wait for, and how many of them must answer. */
export function commitQuorum(primary: string, voters: readonly string[]): { count: number; of: string[] } {
  const standbys = voters.filter((id) => id !== primary);
  return { count: majorityOf(voters.length) - (voters.length - standbys.length), of: standbys };
}
