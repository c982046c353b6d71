// The archive knows WAL by position, and people ask for times. An era is a stretch of time in which one line of WAL was
// archived without a gap. Failovers continue it; a restore, a recovery that loses writes, or a gap begins the next.
import { HowdahError, type WalBranch, type WalHistory, walHistory } from "@howdah/contracts";
import * as z from "zod";
import { endOfTimeline, segmentAt } from "./segments.ts";

export const era = z.object({
  history: walHistory,
  /** The term that made its newest timeline. */
  term: z.int(),
  /** Timelines up to this number mean other WAL in the archive than in `history`. */
  floor: z.int(),
  fromMs: z.number(),
  /** Every commit acknowledged before this is in the segments up to `through`. */
  untilMs: z.number(),
  through: z.int().nullable(),
  /** Apps went on writing after its end, and that was not archived. */
  interrupted: z.boolean(),
  /** It began with a gap before this segment, and has had no backup since. */
  gapBefore: z.int().nullable(),
});
export type Era = z.infer<typeof era>;

const ERAS_KEPT = 100;

export interface ArchivingTerm {
  history: WalHistory;
  lineage: WalBranch["lineage"];
  term: number;
  sinceMs: number;
}

/** The eras once a new primary has begun its term. Throws if its WAL would be mistaken for what the archive holds. */
export function erasForNewTerm(eras: Era[], { history, lineage, term, sinceMs }: ArchivingTerm): Era[] {
  const last = eras.at(-1);
  if (last && continues(last, history, lineage)) return changeLast(eras, { history, term });
  const taken = last?.history.timeline ?? 0;
  if (history.timeline <= taken) {
    const message = `The archive holds timelines up to ${taken} of data that a recovery gave up, and this is ${history.timeline}.`;
    throw new HowdahError("conflict", "TimelineTaken", message, {
      hint: "Each restart of the instance raises it by one. Once it is higher, take a backup.",
    });
  }
  const reuses = last && lineage.some((made) => made.timeline <= taken && made.term > last.term);
  const floor = reuses ? taken : (last?.floor ?? 0);
  const times = { fromMs: sinceMs, untilMs: sinceMs };
  const begun = { history, term, floor, ...times, through: null, interrupted: false, gapBefore: reuses ? 0 : null };
  return [...eras, begun].slice(-ERAS_KEPT);
}

/** The eras once a segment, last written at `closedAtMs`, is in the archive. */
export function erasWithSegment(eras: Era[], number: number, closedAtMs: number): Era[] {
  const last = eras.at(-1);
  if (!last || (last.through !== null && number <= last.through)) return eras;
  const reach = { through: number, untilMs: Math.max(last.untilMs, closedAtMs), interrupted: false };
  if (last.through === null || number === last.through + 1) return changeLast(eras, reach);
  const afterGap = { ...last, ...reach, fromMs: reach.untilMs, gapBefore: number };
  return [...changeLast(eras, { interrupted: true }), afterGap].slice(-ERAS_KEPT);
}

/** Of two versions of a stanza's eras, the one that was written later, or else the first. */
export function laterEras(first: Era[] | null, second: Era[] | null): Era[] | null {
  const [a, b] = [first?.at(-1), second?.at(-1)];
  if (!a || !b) return b ? second : (first ?? second);
  const lead =
    b.history.timeline - a.history.timeline || (b.through ?? -1) - (a.through ?? -1) || b.untilMs - a.untilMs;
  return lead > 0 ? second : first;
}

export function changeLast(eras: Era[], change: Partial<Era>): Era[] {
  return eras.map((each, index) => (index === eras.length - 1 ? { ...each, ...change } : each));
}

/** A record that the last archived segment only began is lost with its primary, so a fork may lie within that one. */
function continues(last: Era, history: WalHistory, lineage: ArchivingTerm["lineage"]): boolean {
  const descends = lineage.some(({ timeline, term }) => timeline === last.history.timeline && term === last.term);
  const leftAt = endOfTimeline(history, last.history.timeline);
  return descends && leftAt > 0 && segmentAt(leftAt) >= (last.through ?? 0);
}
