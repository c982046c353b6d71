// Retention. A backup is marked as deleted before its files go, so a crash between the two leaves files, which the next
// round finds, and never a row that promises what is gone.
import { describeError, type StoredBackup } from "@howdah/contracts";
import type { Archive } from "@howdah/deployer";
import type { Knex } from "knex";
import type { BackupDeps, Broker, SourceDeps } from "../../broker.ts";
import { archives, backups, doneBackups, SCHEDULE } from "../../store/backups.ts";
import { recordEvent } from "../../store/events.ts";
import { type Instance, instances } from "../../store/instances.ts";
import { runningOperations } from "../../store/operations.ts";
import { archiveOf } from "./repository.ts";
import { expiredAmong, type Held, nextExpiry, retentionMs } from "./retention.ts";
import { asDone } from "./take.ts";

/** So that backups which only the repository knows are found. */
const LONGEST_PAUSE_MS = 24 * 3_600_000;
const AFTER_FAILURE_MS = 10 * 60_000;
const AFTER_READER_MS = 5000;
const KEPT_DELETED = 50;

export async function tidy(broker: BackupDeps & SourceDeps, instance: Instance): Promise<void> {
  const { db, logger } = broker;
  const { id, deployment } = instance;
  const next = await expire(broker, instance).catch((error: unknown) => {
    logger.error({ instance: id, deployment }, `Cannot expire backups: ${describeError(error)}`);
    return after(AFTER_FAILURE_MS);
  });
  const pauseMs = Math.min(next ? next.getTime() - Date.now() : LONGEST_PAUSE_MS, LONGEST_PAUSE_MS);
  await archives(db)
    .where({ deployment })
    .update({ tidy_at: db.raw("now() + make_interval(secs => ?)", [Math.max(pauseMs, 0) / 1000]) });
}

/** Gives the time at which there may be more to do. */
async function expire(broker: BackupDeps & SourceDeps, instance: Instance): Promise<Date | null> {
  const { db, settings, logger } = broker;
  const { id, deployment } = instance;
  const archive = await archiveOf(broker, instance);
  if (!archive) return null;
  const now = new Date();
  const end =
    instance.state === "deleted" ? new Date(instance.updated_at.getTime() + retentionMs(settings.backups)) : null;
  if (end && end <= now) return destroy(broker, instance, archive);

  const stored = await archive.list();
  const since = new Date(now.getTime() - retentionMs(settings.backups));
  const bases = !end && stored.length > 1 ? await archive.basesSince(since) : [];
  const verdict = await unlessRead(db, instance, async (trx) => {
    for (const backup of stored) await adopt(trx, deployment, backup);
    const done = await doneBackups(trx, deployment);
    // One that the repository lacks must not stand in for one that it has.
    const held = done.map(
      ({ id, label, consistent_at, error }): Held => ({
        id,
        label,
        finished_at: consistent_at,
        damaged: error !== null || !stored.some((backup) => backup.label === label),
      }),
    );
    // A deleted instance gets no newer backup, and keeps what it had to the end.
    const expired = end ? [] : expiredAmong(held, bases, settings.backups, now);
    await markDeleted(
      trx,
      deployment,
      expired.map(({ id }) => id),
    );
    return {
      held,
      labels: stored.map(({ label }) => label).filter((label) => expired.some((gone) => gone.label === label)),
    };
  });
  if (!verdict) return after(AFTER_READER_MS);
  if (verdict.labels.length > 0) {
    await archive.expire(verdict.labels);
    logger.info({ instance: id, deployment, labels: verdict.labels }, "Backups have expired");
  }
  return end ?? nextExpiry(verdict.held, settings.backups, now);
}

/** The passphrase goes last, and only by the clock: a repository that looks empty may just not be mounted. */
async function destroy(
  { db, logger }: Pick<Broker, "db" | "logger">,
  instance: Instance,
  archive: Archive,
): Promise<Date | null> {
  const { id, deployment } = instance;
  const isFree = await unlessRead(db, instance, async (trx) => {
    await markDeleted(trx, deployment, await doneBackups(trx, deployment).pluck("id"));
    return true;
  });
  if (!isFree) return after(AFTER_READER_MS);
  await archive.destroy();
  const detail = "The deleted instance's backups have expired.";
  await db.transaction(async (trx) => {
    await archives(trx).where({ deployment }).delete();
    await recordEvent(trx, { deployment, actor: SCHEDULE, action: "expire-backups", outcome: "succeeded", detail });
  });
  logger.info({ instance: id, deployment }, detail);
  return null;
}

/** Restores and forks are accepted under the same row's lock, so each either is seen here or sees the marks. */
function unlessRead<T>(
  db: Knex,
  { deployment }: Instance,
  work: (trx: Knex.Transaction) => Promise<T>,
): Promise<T | null> {
  return db.transaction(async (trx) => {
    await instances(trx).where({ deployment }).forNoKeyUpdate().first("deployment");
    const reader = await runningOperations(trx).whereRaw("restore->>'source' = ?", [deployment]).first("id");
    return reader ? null : work(trx);
  });
}

/** The repository has the last word on what exists, as after the control database was restored from an older copy. */
async function adopt(trx: Knex.Transaction, deployment: string, stored: StoredBackup): Promise<void> {
  const known = await backups(trx).where({ deployment }).select("id", "label", "status");
  const row =
    known.find(({ label }) => label === stored.label) ?? known.find(({ id, label }) => id === stored.id && !label);
  if (!row) {
    const [started_at, finished_at] = [new Date(stored.started_at), new Date(stored.finished_at)];
    const times = { triggered_at: started_at, started_at, finished_at };
    await backups(trx).insert({ ...asDone(stored), ...times, deployment, requested_by: SCHEDULE });
  } else if (row.status === "deleted" || row.status === "failed") {
    const cleared = row.status === "failed" ? { error: null } : {};
    await backups(trx)
      .where({ id: row.id })
      .update({ ...asDone(stored), ...cleared });
  }
}

async function markDeleted(trx: Knex.Transaction, deployment: string, ids: string[]): Promise<void> {
  await backups(trx).whereIn("id", ids).update({ status: "deleted" });
  const surplus = backups(trx).select("id").where({ deployment, status: "deleted" }).orderBy("triggered_at", "desc");
  await backups(trx).whereIn("id", surplus.offset(KEPT_DELETED)).delete();
}

function after(ms: number): Date {
  return new Date(Date.now() + ms);
}
