// WAL segments by number, which runs on across timelines.
import type { WalHistory } from "@howdah/contracts";

/** initdb's default, which no node changes. */
export const SEGMENT_BYTES = 16 * 1024 * 1024;
const SEGMENTS_PER_FILE_ID = 2 ** 32 / SEGMENT_BYTES;

export interface Segment {
  name: string;
  timeline: number;
  number: number;
}

/** Null for a history file, a partial segment, and the like. */
export function parseSegment(name: string): Segment | null {
  if (!/^[0-9A-F]{24}$/.test(name)) return null;
  const part = (index: number): number => Number.parseInt(name.slice(8 * index, 8 * index + 8), 16);
  return { name, timeline: part(0), number: part(1) * SEGMENTS_PER_FILE_ID + part(2) };
}

export function segmentAt(lsn: number): number {
  return Math.floor(lsn / SEGMENT_BYTES);
}

/** The one file of that number which `history` needs: where it forks, the new timeline's file holds both parts. */
export function segmentOn({ timeline, ancestors }: WalHistory, number: number): string {
  const lastLeft = ancestors.findLastIndex(({ endLsn }) => segmentAt(endLsn) <= number);
  const line = ancestors[lastLeft + 1]?.timeline ?? timeline;
  return [line, Math.floor(number / SEGMENTS_PER_FILE_ID), number % SEGMENTS_PER_FILE_ID].map(hex).join("");
}

export function isOnHistory(history: WalHistory, { name, number }: Segment): boolean {
  return segmentOn(history, number) === name;
}

/** Where `history` leaves a timeline: never for its own, and at once for one that it does not know. */
export function endOfTimeline(history: WalHistory, timeline: number): number {
  if (timeline === history.timeline) return Number.POSITIVE_INFINITY;
  const index = history.ancestors.findIndex((ancestor) => ancestor.timeline === timeline);
  return index < 0 ? 0 : Math.min(...history.ancestors.slice(index).map(({ endLsn }) => endLsn));
}

export function historyFileName(timeline: number): string {
  return `${hex(timeline)}.history`;
}

function hex(part: number): string {
  return part.toString(16).toUpperCase().padStart(8, "0");
}
