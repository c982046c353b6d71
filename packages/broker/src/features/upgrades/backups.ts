// An upgrade takes its backups itself, since the backups' worker leaves an instance alone while an operation has it.
import { createHash } from "node:crypto";
import { HowdahError } from "@howdah/contracts";
import type { BackupDeps, Broker } from "../../broker.ts";
import { backups, requireBackup } from "../../store/backups.ts";
import type { Instance } from "../../store/instances.ts";
import { takeBackup } from "../backups/take.ts";
import { tryLocked } from "../durable-work.ts";
import type { Attempt } from "../operations/attempt.ts";

/** Waits for a backup, a verification or an expiry that began before the operation. No other begins until its end. */
export async function awaitBackupJobs(
  broker: Pick<Broker, "backupJobs" | "databaseUrl" | "takeoverMs">,
  { instance, task }: Attempt,
): Promise<void> {
  const isIdle = (): Promise<boolean> =>
    tryLocked(broker, broker.backupJobs, instance.deployment, task.signal, async () => {});
  if (await isIdle()) return;
  task.progress("Waiting for the work on its backups to end");
  // Each try waits a while for the lock.
  while (!(await isIdle()));
}

/** Does nothing where backups are off. An operation takes one for each major, however often it resumes. */
export async function backUpNow(broker: BackupDeps, { operation, task }: Attempt, instance: Instance): Promise<void> {
  if (broker.noBackups) return;
  const { db } = broker;
  const { deployment, major } = instance;
  const id = uuidOf(`${operation.id} ${major}`);
  task.progress(`Backing up PostgreSQL ${major}`);
  await backups(db).insert({ id, deployment, requested_by: operation.requested_by }).onConflict("id").ignore();
  await takeBackup(broker, instance, id, task.signal);
  const { status, error } = await requireBackup(db, deployment, id);
  if (status !== "done") throw new HowdahError("refused", "BackupFailed", error ?? `Backup ${id} is ${status}.`);
}

function uuidOf(name: string): string {
  const hex = createHash("sha256").update(name).digest("hex");
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
}
