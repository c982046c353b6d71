// What the worker does for a backup. The node knows the backup by its id, so an attempt after a crash joins or finds it.
import type { StoredBackup } from "@howdah/contracts";
import type { Knex } from "knex";
import type { BackupDeps } from "../../broker.ts";
import { archives, type BackupRow, backups, changeArchive, SCHEDULE, unfinishedBackups } from "../../store/backups.ts";
import { recordEvent } from "../../store/events.ts";
import { type Instance, isRunning, readInstance } from "../../store/instances.ts";
import { runJob } from "./job.ts";
import { nodeSideOf, withPassphrase } from "./repository.ts";
import { retryDelayMs } from "./retention.ts";

/** A backup that an operation has cut off is tried again after it, but not for ever. */
const MAX_DISTURBED_ATTEMPTS = 5;
const KEPT_FAILED = 50;

export async function takeBackup(
  broker: BackupDeps,
  instance: Instance,
  id: string,
  signal: AbortSignal,
): Promise<void> {
  const { db, logger } = broker;
  const [backup] = await unfinishedBackups(db)
    .where({ id })
    .update({ status: "running", attempt: db.raw("attempt + 1"), started_at: db.raw("coalesce(started_at, now())") })
    .returning("*");
  if (!backup) return;
  const log = logger.child({ instance: instance.id, deployment: instance.deployment, backup: id });
  log.info({ requested_by: backup.requested_by, attempt: backup.attempt }, "Backup begins");

  const isPartOfOperation = instance.state === "updating";
  const gently = backup.requested_by === SCHEDULE;
  const ending = await runJob(broker, instance, signal, async (held) =>
    nodeSideOf(broker, await withPassphrase(broker, instance)).backUp({ id, gently }, held),
  );
  if ("done" in ending) {
    await db.transaction((trx) => succeed(trx, backup, ending.done));
    log.info({ label: ending.done.label, size: ending.done.size }, "Backup is done");
  } else if (gently && !isRunning(await readInstance(db, instance.deployment))) {
    // Nobody waits for it, and nothing is wrong.
    await ownRow(db, backup).delete();
    log.info(`Backup is called off: ${ending.failure}`);
  } else if (ending.disturbed && !isPartOfOperation && backup.attempt < MAX_DISTURBED_ATTEMPTS) {
    await ownRow(db, backup).update({ status: "queued" });
    log.info(`Backup waits for an operation that has cut it off: ${ending.failure}`);
  } else {
    await db.transaction((trx) => fail(trx, backup, `The backup failed: ${ending.failure}`));
    log.error(`Backup failed: ${ending.failure}`);
  }
}

export function asDone({ label, size, major, finished_at }: StoredBackup): Partial<BackupRow> {
  return { status: "done", label, size, major, consistent_at: new Date(finished_at) };
}

async function succeed(trx: Knex.Transaction, backup: BackupRow, stored: StoredBackup): Promise<void> {
  const { id, deployment, requested_by: actor } = backup;
  if ((await ownRow(trx, backup).update({ ...asDone(stored), finished_at: trx.fn.now() })) === 0) return;
  // Copied in SQL, as a Date would drop the microseconds that `wanted_at` is compared with.
  const backed_up_at = trx.raw("(select started_at from backups where id = ?)", [id]);
  await changeArchive(trx, deployment, { backed_up_at, failures: 0, retry_at: trx.fn.now(), tidy_at: trx.fn.now() });
  if (actor === SCHEDULE) return;
  await recordEvent(trx, {
    deployment,
    actor,
    action: "backup",
    outcome: "succeeded",
    detail: `Backup ${id} is done.`,
  });
}

async function fail(trx: Knex.Transaction, backup: BackupRow, error: string): Promise<void> {
  const { deployment, requested_by: actor } = backup;
  if ((await ownRow(trx, backup).update({ status: "failed", error, finished_at: trx.fn.now() })) === 0) return;
  const failures = ((await archives(trx).where({ deployment }).first())?.failures ?? 0) + 1;
  await archives(trx)
    .where({ deployment })
    .update({ failures, retry_at: new Date(Date.now() + retryDelayMs(failures)) });
  const surplus = backups(trx).select("id").where({ deployment, status: "failed" }).orderBy("triggered_at", "desc");
  await backups(trx).whereIn("id", surplus.offset(KEPT_FAILED)).delete();
  // The schedule's retries would push everything else out of the audit trail.
  if (actor === SCHEDULE && failures > 1) return;
  await recordEvent(trx, { deployment, actor, action: "backup", outcome: "failed", detail: error });
}

function ownRow(db: Knex, { id, attempt }: BackupRow): Knex.QueryBuilder<BackupRow, BackupRow[]> {
  return backups(db).where({ id, attempt, status: "running" });
}
