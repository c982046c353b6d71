// What the worker does for a verification. After a crash it is run again from the top.
import { describeError, type Verification } from "@howdah/contracts";
import type { BackupDeps } from "../../broker.ts";
import { storable } from "../../input.ts";
import {
  backups,
  requireDoneBackup,
  unfinishedVerifications,
  type VerificationRow,
  wantBackup,
} from "../../store/backups.ts";
import { recordEvent } from "../../store/events.ts";
import { type Instance, isRunning } from "../../store/instances.ts";
import { runJob } from "./job.ts";
import { assertOfPresentMajor } from "./majors.ts";
import { nodeSideOf } from "./repository.ts";

export async function verifyBackup(
  broker: BackupDeps,
  instance: Instance,
  { id, deployment, backup_id, requested_by: actor }: VerificationRow,
  lockSignal: AbortSignal,
): Promise<void> {
  const { db, logger } = broker;
  const log = logger.child({ instance: instance.id, deployment, backup: backup_id, verification: id });
  const progress = (step: string): void => {
    log.info(step);
    unfinishedVerifications(db)
      .where({ id })
      .update({ description: storable(step) })
      .catch((error: unknown) => log.warn(`Cannot record a step: ${describeError(error)}`));
  };
  // It may have waited through an upgrade.
  let isTried = false;
  const ending = await runJob(broker, instance, lockSignal, async (signal) => {
    const backup = await requireDoneBackup(db, deployment, backup_id);
    assertOfPresentMajor(instance, backup);
    isTried = true;
    return nodeSideOf(broker, instance).verify(backup.label, { contextId: id, signal, progress });
  });

  const isSound = "done" in ending;
  // A check that was cut off says nothing about the backup.
  const isJudged = isSound || (isTried && isRunning(instance) && !ending.disturbed && !broker.noBackups);
  const state = isSound ? "succeeded" : "failed";
  const description = isSound
    ? describeSound(backup_id, ending.done)
    : `Backup ${backup_id} ${isJudged ? "failed its verification" : "could not be verified"}: ${ending.failure}`;
  await db.transaction(async (trx) => {
    if ((await unfinishedVerifications(trx).where({ id }).update({ state, description })) === 0) return;
    await recordEvent(trx, { deployment, actor, action: "verify-backup", outcome: state, detail: description });
    if (!isJudged) return;
    const verdict = isSound
      ? { error: null, verified_at: trx.fn.now() }
      : { error: `It failed its verification: ${ending.failure}`, verified_at: null };
    await backups(trx).where({ id: backup_id, status: "done" }).update(verdict);
    if (!isSound) await wantBackup(trx, deployment);
  });
  log[isSound ? "info" : "error"](description);
}

function describeSound(id: string, { tables, rows }: Verification): string {
  return `Backup ${id} is sound: a scratch node started from it, and read all of it (tables: ${tables}, rows: ${rows}).`;
}
