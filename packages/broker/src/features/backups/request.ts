// Asking for a backup or a verification. Each is a row before it is answered, and leaves the instance's state alone.
import type { Knex } from "knex";
import type { BackupRequestDeps } from "../../broker.ts";
import {
  type BackupRow,
  backups,
  requireDoneBackup,
  SCHEDULE,
  unfinishedVerifications,
  type VerificationRow,
  verifications,
} from "../../store/backups.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import { assertRunning, type Instance, lockInstance } from "../../store/instances.ts";
import { assertOfPresentMajor } from "./majors.ts";
import { assertBackupsOn } from "./repository.ts";

interface Request {
  requestedBy: string;
}

/** Joins one that has not begun, so requests cannot pile up. One that has begun may lack what was written since. */
export function requestBackup(broker: BackupRequestDeps, seen: Instance, { requestedBy }: Request): Promise<BackupRow> {
  return enqueue(broker, seen, "backup", requestedBy, async (trx, { deployment }) => {
    const waiting = await backups(trx).where({ deployment, status: "queued", started_at: null }).forUpdate().first();
    if (waiting && waiting.requested_by !== SCHEDULE) return waiting;
    const asked = { deployment, requested_by: requestedBy };
    const write = waiting ? backups(trx).where({ id: waiting.id }).update(asked) : backups(trx).insert(asked);
    const [backup] = await write.returning("*");
    return backup;
  });
}

export function requestVerification(
  broker: BackupRequestDeps,
  seen: Instance,
  { requestedBy, backupId }: Request & { backupId: string },
): Promise<VerificationRow> {
  return enqueue(broker, seen, "verify-backup", requestedBy, async (trx, instance) => {
    const { deployment } = instance;
    const backup = await requireDoneBackup(trx, deployment, backupId);
    assertOfPresentMajor(instance, backup);
    const backup_id = backup.id;
    const begun = await unfinishedVerifications(trx).where({ backup_id }).first();
    if (begun) return begun;
    const [verification] = await verifications(trx)
      .insert({ deployment, backup_id, requested_by: requestedBy, description: "Waiting for its turn" })
      .returning("*");
    return verification;
  });
}

async function enqueue<Job extends BackupRow | VerificationRow>(
  broker: BackupRequestDeps,
  seen: Instance,
  action: string,
  actor: string,
  store: (trx: Knex.Transaction, instance: Instance) => Promise<Job | undefined>,
): Promise<Job> {
  const { db } = broker;
  const event = { deployment: seen.deployment, actor, action };
  const stored = await recordingRefusal(db, event, () =>
    db.transaction(async (trx) => {
      assertBackupsOn(broker);
      const instance = await lockInstance(trx, seen);
      assertRunning(instance);
      const job = await store(trx, instance);
      if (!job) throw new Error(`The ${action} was not stored.`);
      const detail = `Backup ${"backup_id" in job ? job.backup_id : job.id}.`;
      await recordEvent(trx, { ...event, outcome: "accepted", detail });
      return job;
    }),
  );
  await broker.backupJobs.wake(seen.deployment);
  return stored;
}
