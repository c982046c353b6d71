import type { Branch, History, Lineage, NodeId } from "./messages.ts";

export type RejoinMethod = "stream" | "rewind" | "clone";

/** How data that ends at `lsn` can come to follow a leader's branch. */
export function chooseRejoin(own: Branch & { lsn: number }, leader: Branch): RejoinMethod {
  // Two failed promotions can share a timeline number, and pg_rewind would take them for one.
  const collides = realized(own.lineage, own.history).some((mine) =>
    leader.lineage.some((theirs) => theirs.timeline === mine.timeline && theirs.term !== mine.term),
  );
  if (collides || own.history.timeline > leader.history.timeline) return "clone";
  if (own.history.timeline === leader.history.timeline) return "stream";
  const shared = leader.history.ancestors.find(({ timeline }) => timeline === own.history.timeline);
  if (shared) {
    // A node that was promoted short of this fork left a history that neither recovery nor pg_rewind reads rightly.
    const isUndercut = leader.history.ancestors.some(
      (it) => it.timeline > shared.timeline && it.endLsn < shared.endLsn,
    );
    if (isUndercut) return "clone";
    return own.lsn <= shared.endLsn ? "stream" : "rewind";
  }
  // Its newest timeline is a dead branch. With no WAL on it there is nothing to rewind, yet recovery would aim for it.
  return own.lsn > (own.history.ancestors.at(-1)?.endLsn ?? 0) ? "rewind" : "clone";
}

/** The timeline on which data that ends at `lsn` lies. A standby learns of a newer one before it reaches the fork. */
export function timelineAt({ timeline, ancestors }: History, lsn: number): number {
  const lastReached = ancestors.findLastIndex(({ endLsn }) => endLsn <= lsn);
  return ancestors[lastReached + 1]?.timeline ?? timeline;
}

/** The lineage to record before promoting. It comes first, so that no timeline ever exists without its term. */
export function lineageForPromotion(own: Lineage, history: History, term: number, node: NodeId): Lineage {
  return [...realized(own, history), { timeline: history.timeline + 1, term, node }];
}

/** The lineage to record before streaming from a leader. */
export function lineageForFollowing(own: Lineage, history: History, leader: Lineage): Lineage {
  const onlyOurs = realized(own, history).filter((mine) => !leader.some(({ timeline }) => timeline === mine.timeline));
  return [...onlyOurs, ...leader];
}

export function newestTerm(lineage: Lineage): number {
  return lineage.reduce((newest, { term }) => Math.max(newest, term), 0);
}

/** Leaves out timelines that were recorded but never reached this node. */
function realized(lineage: Lineage, history: History): Lineage {
  return lineage.filter(({ timeline }) => timeline <= history.timeline);
}
