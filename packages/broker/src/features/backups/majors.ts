// Backups and WAL from before an upgrade restore only into their own major, and so only into a fork.
import { HowdahError } from "@howdah/contracts";
import type { Knex } from "knex";
import { type BackupRow, doneBackups } from "../../store/backups.ts";
import type { Instance } from "../../store/instances.ts";

export function assertOfPresentMajor(instance: Instance, { id, major }: BackupRow): void {
  if (major === null || major === instance.major) return;
  const message = `Backup ${id} is of PostgreSQL ${major}, and the instance has been upgraded to ${instance.major}.`;
  throw new HowdahError("refused", "OtherMajor", message, { hint: forkHint(instance, major) });
}

/** For a time that the instance's major cannot reach. Throws if another's backups lead up to it. */
export async function assertNotOfOtherMajor(db: Knex, instance: Instance, time: string): Promise<void> {
  const before = doneBackups(db, instance.deployment).where("consistent_at", "<=", new Date(time));
  const major = (await before.first())?.major ?? instance.major;
  if (major === instance.major) return;
  const message = `The last backup before ${time} is of PostgreSQL ${major}, not of ${instance.major}.`;
  throw new HowdahError("invalid", "OtherMajor", message, { hint: forkHint(instance, major, time) });
}

export function forkHint({ id }: Instance, major: number, time?: string): string {
  const parameters = { version: String(major), restore_from: { instance_id: id, time } };
  return `For that data, create an instance with the parameters ${JSON.stringify(parameters)}`;
}
