// An upgrade takes its backups itself, since the backups' worker leaves an instance alone while an operation has it.
import { createHash } from "node:crypto";
import { describeError, HowdahError } from "@howdah/contracts";
import type { BackupDeps, Broker, LockDeps, RequestDeps } from "../../broker.ts";
import { backups, doneBackups, requireBackup } from "../../store/backups.ts";
import type { Instance } from "../../store/instances.ts";
import { instances, readInstance } from "../../store/instances.ts";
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

/** The old major's data is the only other copy until the new major has a backup. */
export async function mayDropOldData(
  { db, noBackups }: Pick<Broker, "db" | "noBackups">,
  { deployment, major }: Instance,
): Promise<boolean> {
  return noBackups !== null || (await doneBackups(db, deployment, major).whereNull("error").first()) !== undefined;
}

/** For the backups' worker. It takes the operations' lock: in the next upgrade, the old data would be the way back. */
export async function removeWaitingOldData(
  broker: RequestDeps & LockDeps & Pick<Broker, "deployer" | "logger" | "noBackups">,
  seen: Instance,
  signal: AbortSignal,
): Promise<void> {
  const { db, logger } = broker;
  const { id, deployment } = seen;
  if (!seen.chores.includes("old-data")) return;
  const log = logger.child({ instance: id, deployment });
  await tryLocked(broker, broker.operations, deployment, signal, async (held) => {
    const instance = await readInstance(db, deployment);
    if (instance.state !== "provisioned" || instance.needs_repair || !(await mayDropOldData(broker, instance))) return;
    const task = { contextId: `${deployment}-old-data`, signal: held, progress: log.info.bind(log) };
    await broker.deployer.procedures.removeOldMajor(deployment, task);
    await instances(db)
      .where({ deployment })
      .update({ chores: db.raw("array_remove(chores, 'old-data')") });
  }).catch((error: unknown) => {
    signal.throwIfAborted();
    log.error(`Cannot remove the old major's data: ${describeError(error)}`);
  });
}
