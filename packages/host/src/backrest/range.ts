// Which times can be restored, and from what. It trusts no record of what was uploaded, only the files that are there.
import { HowdahError, type RestorePoint, type StoredBackup, type TimeRange } from "@howdah/contracts";
import type { Era } from "./eras.ts";
import { endOfTimeline, segmentAt, segmentOn } from "./segments.ts";

export interface BaseBackup extends StoredBackup {
  stanza: string;
  timeline: number;
  startLsn: number;
  stopLsn: number;
}

export interface Holdings {
  /** The oldest first. */
  backups: BaseBackup[];
  /** These three are of the stanza with the newest backup. */
  eras: Era[];
  /** Each segment's name, and the SHA-1 that it had when it was archived. */
  segments: ReadonlyMap<string, string>;
  newestTimeline: number;
}

export interface RestorePlan {
  backup: BaseBackup;
  /** Earlier backups from which the same replay gives the same data, the newest first. */
  fallbacks: BaseBackup[];
  /** Null to stop at the backup's end. */
  replay: Replay | null;
}

/** Without `time`, all up to the segment `through` is replayed. `last` is that segment's file. */
export interface Replay {
  timeline: number;
  through: number;
  last: { name: string; sha1: string };
  time: string | null;
}

interface Window {
  era: Era;
  through: number;
  startMs: number;
  bases: BaseBackup[];
}

/** With `liveAtMs`, a primary archives just now, and can be asked to archive all that it has. */
export function restorableRange(holdings: Holdings, liveAtMs?: number): TimeRange | null {
  const windows = newestStretch(holdings, liveAtMs);
  const [first, last] = [windows[0], windows.at(-1)];
  if (!first || !last) return null;
  return { start_time: new Date(first.startMs).toISOString(), end_time: new Date(last.era.untilMs).toISOString() };
}

export function planRestore(holdings: Holdings, point: RestorePoint): RestorePlan {
  if ("time" in point) return planForTime(holdings, point.time);
  const backup = holdings.backups.findLast(({ label }) => !("label" in point) || label === point.label);
  if (!backup) {
    const what = "label" in point ? `no backup ${point.label}` : "no backup of this instance";
    throw new HowdahError("not-found", "NoBackup", `The repository holds ${what}.`);
  }
  const window = "latest" in point ? latestWindow(holdings) : null;
  return (window && planFrom(holdings, window, window.bases, null)) ?? { backup, fallbacks: [], replay: null };
}

/** The time at which a restore of the latest data stops short, because WAL after it is missing. Null if none is. */
export function breakInArchive(holdings: Holdings): string | null {
  const window = latestWindow(holdings);
  if (!window) return holdings.backups.at(-1)?.finished_at ?? null;
  const { era } = window;
  return era === holdings.eras.at(-1) && !era.interrupted ? null : new Date(era.untilMs).toISOString();
}

/**
 * For each era that reaches past `sinceMs`, the labels of the backups that can restore its first moment since then, the
 * newest first. After a restore to an older point, they are older than the backups that the restore left behind.
 */
export function basesSince(holdings: Holdings, sinceMs: number): string[][] {
  return windowsOf(holdings).flatMap((window) => {
    if (!window || (window.era.untilMs < sinceMs && window.era !== holdings.eras.at(-1))) return [];
    const firstMs = Math.max(sinceMs, window.era.fromMs);
    const earlier = window.bases.filter(({ finished_at }) => Date.parse(finished_at) <= firstMs);
    return [earlier.map(({ label }) => label).reverse()];
  });
}

/** pgBackRest rounds a backup's end down to the second, and no time before its true end can be reached from it. */
export function usableFromMs({ finished_at }: StoredBackup): number {
  return Date.parse(finished_at) + 1000;
}

function planForTime(holdings: Holdings, time: string): RestorePlan {
  const atMs = Date.parse(time);
  const windows = newestStretch(holdings);
  const window = windows.findLast(({ startMs }) => startMs <= atMs);
  const bases = window?.bases.filter((base) => usableFromMs(base) <= atMs) ?? [];
  const plan = window && planFrom(holdings, window, bases, time);
  if (plan && atMs <= (windows.at(-1)?.era.untilMs ?? 0)) return plan;
  const range = restorableRange(holdings);
  const reach = range ? `The archive reaches from ${range.start_time} to ${range.end_time}.` : "No time can be yet.";
  throw new HowdahError("invalid", "OutOfRange", `${time} cannot be restored. ${reach}`);
}

function planFrom(
  { segments }: Holdings,
  { era: { history }, through }: Window,
  bases: BaseBackup[],
  time: string | null,
): RestorePlan | null {
  const [backup, ...fallbacks] = bases.toReversed();
  const name = segmentOn(history, through);
  const sha1 = segments.get(name);
  if (!backup || !sha1) return null;
  return { backup, fallbacks, replay: { timeline: history.timeline, through, last: { name, sha1 }, time } };
}

/** Null when the newest backup holds later data than any WAL leads to. */
function latestWindow(holdings: Holdings): Window | null {
  const newest = holdings.backups.at(-1);
  const window = windowsOf(holdings).findLast((each) => each !== null);
  if (!window || !newest) return null;
  return window.bases.at(-1) === newest || window.era.untilMs >= usableFromMs(newest) ? window : null;
}

/** The newest eras that leave no time out between them, the oldest first. */
function newestStretch(holdings: Holdings, liveAtMs = 0): Window[] {
  const eras = holdings.eras.map((era) =>
    era === holdings.eras.at(-1) ? { ...era, untilMs: Math.max(era.untilMs, liveAtMs) } : era,
  );
  const stretch: Window[] = [];
  for (const window of windowsOf({ ...holdings, eras }).reverse()) {
    const [later] = stretch;
    const isOpen = window !== null && window.startMs <= window.era.untilMs;
    if (later && (!isOpen || window.era.interrupted || later.startMs > later.era.fromMs)) break;
    if (isOpen) stretch.unshift(window);
  }
  return stretch;
}

/** One for each era; null where no backup leads to its end. */
function windowsOf({ eras, backups, segments }: Holdings): (Window | null)[] {
  const stanza = backups.at(-1)?.stanza;
  return eras.map((era) => {
    const { history, through, floor } = era;
    if (through === null) return null;
    let unbrokenFrom = through + 1;
    while (segments.has(segmentOn(history, unbrokenFrom - 1))) unbrokenFrom--;
    const bases = backups.filter(
      (backup) =>
        backup.stanza === stanza &&
        backup.timeline > floor &&
        backup.stopLsn <= endOfTimeline(history, backup.timeline) &&
        segmentAt(backup.startLsn) >= unbrokenFrom &&
        segmentAt(backup.stopLsn - 1) <= through,
    );
    return bases[0] ? { era, through, bases, startMs: Math.max(era.fromMs, usableFromMs(bases[0])) } : null;
  });
}
