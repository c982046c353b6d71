// When the parachute opens and lifts, how soon to look again, and what to tell people. No I/O.
import { type DiskStatus, formatBytes, type ParachuteProperties, reserveOf } from "@howdah/contracts";

export type Cause = NonNullable<DiskStatus["parachute"]>;

export interface Volume {
  freeBytes: number;
  totalBytes: number;
}

export interface Usage {
  usedBytes: number;
  /** Null when the plan sets no limit. */
  limitBytes: number | null;
  volume: Volume;
}

export const MIB = 1024 * 1024;
/** It lifts only well clear of where it opened, so that apps are not let in and out with every row. */
const LIFTS_AT_SHARE_OF_LIMIT = 0.95;
const LIFTS_AT_RESERVES = 1.5;
/** Looks are paced so that a writer this fast is caught near the limit. */
const FAST_BYTES_PER_MS = (200 * MIB) / 1000;
export const QUICKEST_LOOK_MS = 500;

export function limitOf({ disk_size_mb, max_disk_threshold }: ParachuteProperties): number | null {
  if (disk_size_mb === null || max_disk_threshold === 0) return null;
  return Math.floor((disk_size_mb * MIB * max_disk_threshold) / 100);
}

export function isNearlyFull(volume: Volume): boolean {
  return volume.freeBytes < reserveOf(volume);
}

/** `held` is why it is open now. */
export function judge({ usedBytes, limitBytes, volume }: Usage, held: Cause | null): Cause | null {
  if (volume.freeBytes < reserveOf(volume) * (held === "volume" ? LIFTS_AT_RESERVES : 1)) return "volume";
  if (limitBytes === null) return null;
  return usedBytes > limitBytes * (held === "plan" ? LIFTS_AT_SHARE_OF_LIMIT : 1) ? "plan" : null;
}

export function timeToFillMs(roomBytes: number): number {
  return Math.max(roomBytes / FAST_BYTES_PER_MS, QUICKEST_LOOK_MS);
}

const HOW_TO_FREE =
  'To free space, run "SET default_transaction_read_only = off", then DROP, TRUNCATE, or DELETE and VACUUM.';
const FENCED = "Sessions went on writing, so the right to INSERT is withdrawn until then too.";

/** `usage` is null in the first moment of a primary that took over with the parachute open. */
export function explain(cause: Cause, usage: Usage | null, fenced: boolean): string {
  const why = cause === "plan" ? explainPlan(usage) : explainVolume(usage);
  return [`The parachute is open, so apps cannot write: ${why}`, ...(fenced ? [FENCED] : []), HOW_TO_FREE].join(" ");
}

function explainPlan(usage: Usage | null): string {
  if (!usage?.limitBytes) return "the database has passed max_disk_threshold of its plan's disk.";
  const { usedBytes, limitBytes } = usage;
  return (
    `the database holds ${formatBytes(usedBytes)}, and max_disk_threshold of its plan's disk is ` +
    `${formatBytes(limitBytes)}. It lifts by itself below ${formatBytes(limitBytes * LIFTS_AT_SHARE_OF_LIMIT)}, ` +
    "or with a larger plan or threshold."
  );
}

function explainVolume(usage: Usage | null): string {
  if (!usage) return "the primary's volume is nearly full.";
  const { volume } = usage;
  return (
    `the primary's volume is nearly full, with ${formatBytes(volume.freeBytes)} free. It lifts by itself once ` +
    `${formatBytes(reserveOf(volume) * LIFTS_AT_RESERVES)} are free; the operator can also make room.`
  );
}
