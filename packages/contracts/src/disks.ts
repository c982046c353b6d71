// The parachute, which stops apps' writes before a disk is full.
import * as z from "zod";

export const DEFAULT_DISK_THRESHOLD = 80;

const PERCENT = "must be a whole percentage from 1 to 100, or 0 for off";
export const diskThreshold = z.int(PERCENT).min(0, PERCENT).max(100, PERCENT);

export const parachuteProperties = z.object({
  /** The plan's. Without it, only the real volume is watched. */
  disk_size_mb: z.int().min(1).nullable().default(null),
  max_disk_threshold: diskThreshold.default(DEFAULT_DISK_THRESHOLD),
});
export type ParachuteProperties = z.infer<typeof parachuteProperties>;

export const diskStatus = z.object({
  /** Of the apps' database, without orphaned files; null until the primary has measured it. */
  used_bytes: z.number().nullable(),
  /** The plan's disk size, and the part of it past which the parachute opens. */
  size_bytes: z.number().nullable(),
  limit_bytes: z.number().nullable(),
  /** Why the parachute is open; null while apps may write. */
  parachute: z.enum(["plan", "volume"]).nullable(),
  /** The cause and the cure. */
  problem: z.string().nullable(),
});
export type DiskStatus = z.infer<typeof diskStatus>;

/** Files that a crash or a failover has left without a table. Some remain while an open transaction could own them. */
export const removedOrphans = z.object({ removed_bytes: z.number(), remaining_bytes: z.number() });
export type RemovedOrphans = z.infer<typeof removedOrphans>;

export const orphanRemoval = removedOrphans.extend({ instance_id: z.string(), description: z.string() });
export type OrphanRemoval = z.infer<typeof orphanRemoval>;

const MIB = 1024 * 1024;

/** What must stay free on a volume for WAL, votes and the statements that free space. */
export function reserveOf({ totalBytes }: { totalBytes: number }): number {
  return Math.min(Math.max(totalBytes / 20, 64 * MIB), 1024 * MIB, totalBytes / 4);
}

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${BYTE_UNITS[power]}`;
}
