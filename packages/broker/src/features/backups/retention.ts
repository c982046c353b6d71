// Which backups may go, and when the next is due.
import type { BackupPolicy } from "@howdah/contracts";

export interface Held {
  id: string;
  label: string;
  finished_at: Date;
  /** It failed its latest verification. */
  damaged: boolean;
}

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;

export function retentionMs({ retention_days }: Pick<BackupPolicy, "retention_days">): number {
  return retention_days * DAY_MS;
}

/**
 * A backup goes once a newer, sound one has left the retention period too. So every time in the period keeps a backup
 * before it, and an instance whose backups have begun to fail never loses its last. The times after a restore need a
 * backup of their own line: so the first sound label of each list in `bases` stays too.
 */
export function expiredAmong(
  held: Held[],
  bases: string[][],
  policy: Pick<BackupPolicy, "retention_days">,
  now: Date,
): Held[] {
  const sound = new Set(held.filter(({ damaged }) => !damaged).map(({ label }) => label));
  const needed = bases.map((labels) => labels.find((label) => sound.has(label)));
  const cutoff = now.getTime() - retentionMs(policy);
  const old = held.filter(({ finished_at }) => finished_at.getTime() <= cutoff);
  const base = Math.max(...old.filter(({ damaged }) => !damaged).map(({ finished_at }) => finished_at.getTime()));
  return old.filter(({ label, finished_at }) => finished_at.getTime() < base && !needed.includes(label));
}

/** When `expiredAmong` may next give another answer, unless a backup comes first. */
export function nextExpiry(held: Held[], policy: Pick<BackupPolicy, "retention_days">, now: Date): Date | null {
  const ends = held.map(({ finished_at }) => finished_at.getTime() + retentionMs(policy));
  const coming = ends.filter((end) => end > now.getTime());
  return coming.length > 0 ? new Date(Math.min(...coming)) : null;
}

/** From a minute, doubling up to an hour, so that a broken repository is not hammered. */
export function retryDelayMs(failuresInARow: number): number {
  return Math.min(MINUTE_MS * 2 ** (failuresInARow - 1), HOUR_MS);
}
