// Backups and restores, as the public API and the operator's show them.
import * as z from "zod";
import { accepted } from "./admin.ts";

const HOURS = "must be a number of hours above 0 and up to 8760, or null for no schedule";
const DAYS = "must be a number of days above 0 and up to 3650";
const PARALLEL = "must be a whole number from 1 to 64";
const MOMENT = "must be a time with its zone, such as 2031-01-31T18:00:00Z or 2031-01-31T19:00:00+01:00";

/** The operator's rules, under `backups` in the settings file. */
export const backupPolicy = z.strictObject({
  /** Null makes backups on request only. */
  every_hours: z.number(HOURS).positive(HOURS).max(8760, HOURS).nullable().default(24),
  retention_days: z.number(DAYS).positive(DAYS).max(3650, DAYS).default(7),
  /** How many scheduled backups run at once. */
  max_in_parallel: z.int(PARALLEL).min(1, PARALLEL).max(64, PARALLEL).default(2),
});
export type BackupPolicy = z.infer<typeof backupPolicy>;

/** ISO 8601, or as psql prints a timestamptz. It comes out in UTC, and keeps its microseconds. */
export const zonedTime = z
  .string(MOMENT)
  .max(64, MOMENT)
  .refine((text) => inUtc(text) !== null, MOMENT)
  .overwrite((text) => inUtc(text) ?? text);

export const backupStatus = z.enum(["queued", "running", "done", "failed", "deleted"]);
export type BackupStatus = z.infer<typeof backupStatus>;

export const backup = z.object({
  id: z.string(),
  /** The bytes that it takes in the repository. Null until it is done. */
  size: z.number().nullable(),
  /** The major of PostgreSQL whose data it holds. Null until it is done. */
  version: z.int().nullable(),
  status: backupStatus,
  trigger: z.enum(["request", "schedule"]),
  triggered_at: z.string(),
  started_at: z.string().nullable(),
  finished_at: z.string().nullable(),
  /** Why it failed, or why its latest verification did. */
  error: z.string().nullable(),
  /** When it was last restored into a scratch node and found sound. */
  verified_at: z.string().nullable(),
});
export type Backup = z.infer<typeof backup>;

/** `id` is the backup's. It is polled as an operation under the same id. */
export const publicBackupAccepted = z.object({ id: z.string(), operation: z.string() });
export const backupAccepted = accepted.extend(publicBackupAccepted.shape);
export type BackupAccepted = z.infer<typeof backupAccepted>;

export const restore = z.object({
  /** Its operation's. */
  id: z.string(),
  /** One of these two is null. */
  backup_id: z.string().nullable(),
  time: z.string().nullable(),
  status: backupStatus.exclude(["deleted"]),
  description: z.string(),
  triggered_at: z.string(),
  finished_at: z.string().nullable(),
});
export type Restore = z.infer<typeof restore>;

/** Both ends can be restored to. They are null while no time can. */
export const pitrRange = z.object({ start_time: z.string().nullable(), end_time: z.string().nullable() });
export type PitrRange = z.infer<typeof pitrRange>;

export const pitrRequest = z.strictObject({ time: zonedTime });

export const backupOverview = z.object({
  /** Why no backup can be made, and the cure. */
  unavailable: z.string().nullable(),
  archiving: z.object({ enabled: z.boolean(), problem: z.string().nullable() }),
  schedule: z.object({ every_hours: z.number().nullable(), retention_days: z.number() }),
  /** Each the newest first. */
  backups: z.array(backup),
  restores: z.array(restore),
  pitr: pitrRange,
  /** Why there is no range. */
  pitr_problem: z.string().nullable(),
});
export type BackupOverview = z.infer<typeof backupOverview>;

const ZONED = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?:(:\d\d)(\.\d{1,9})?)? ?(?:Z|UTC|([+-]\d\d)(?::?(\d\d))?)$/i;

function inUtc(text: string): string | null {
  const [, day, minute, second = ":00", fraction = "", hours = "+00", minutes = "00"] = ZONED.exec(text.trim()) ?? [];
  const written = `${day}T${minute}${second}${hours}:${minutes}`;
  // Date would take the 30th of February for a day in March.
  if (!z.iso.datetime({ offset: true }).safeParse(written).success) return null;
  const utc = new Date(written).toISOString();
  return /^\d{4}-/.test(utc) ? `${utc.slice(0, 19)}${fraction.slice(0, 7)}Z` : null;
}
