// Backups, verifications and expiry have a queue of their own, so they neither wait for operations' workers nor hold
// them up. The unit of work is the instance: one pgBackRest at a time works on its part of the repository.
import type { ArchiveDeps, Broker, LockDeps, LogDeps, SourceDeps, UpdateDeps } from "../broker.ts";
import { applyRetention, dueArchives, probeForHoles, untidyArchives } from "../features/backups/schedule.ts";
import { takeBackup } from "../features/backups/take.ts";
import { tidy } from "../features/backups/tidy.ts";
import { updateNodesRepository } from "../features/backups/update-nodes.ts";
import { verifyBackup } from "../features/backups/verify.ts";
import { type RunningWorker, startWorker } from "../features/durable-work.ts";
import { removeWaitingOldData } from "../features/upgrades/backups.ts";
import { backups, SCHEDULE, unfinishedBackups, unfinishedVerifications } from "../store/backups.ts";
import { instances, readInstance } from "../store/instances.ts";

/** Beside the schedule's, so that a request never waits for a fleet's backups. */
const PLACES_FOR_REQUESTS = 2;

export async function startBackupWorker(broker: Broker): Promise<RunningWorker> {
  await applyRetention(broker);
  const worker = await startWorker(broker, {
    queue: broker.backupJobs,
    concurrency: broker.settings.backups.max_in_parallel + PLACES_FOR_REQUESTS,
    unfinished: () => findWork(broker),
    run: (deployment, signal) => work(broker, deployment, signal),
  });
  const stopping = new AbortController();
  void updateNodesRepository(broker, stopping.signal);
  return {
    stop() {
      stopping.abort();
      return worker.stop();
    },
  };
}

async function findWork(broker: ArchiveDeps & SourceDeps): Promise<string[]> {
  const { db, settings } = broker;
  const { max_in_parallel } = settings.backups;
  await probeForHoles(broker);
  const withJobs = await instances(db)
    .whereIn(
      "deployment",
      db.union([unfinishedBackups(db).select("deployment"), unfinishedVerifications(db).select("deployment")]),
    )
    .whereNot({ state: "updating" })
    .pluck("deployment");
  const due = await dueArchives(broker).limit(max_in_parallel).pluck("deployment");
  const untidy = await untidyArchives(broker).limit(max_in_parallel).pluck("deployment");
  return [...new Set([...withJobs, ...due, ...untidy])];
}

/** Until nothing is left, or an operation has the instance. The sweep comes back after that. */
async function work(broker: UpdateDeps & LockDeps & LogDeps, deployment: string, signal: AbortSignal): Promise<void> {
  const { db } = broker;
  for (let mayBeDue = true; ; mayBeDue = false) {
    signal.throwIfAborted();
    const instance = await readInstance(db, deployment);
    if (instance.state === "updating") return;
    const backup = await unfinishedBackups(db).where({ deployment }).orderBy("triggered_at").first();
    const verification = await unfinishedVerifications(db).where({ deployment }).orderBy("created_at").first();
    if (backup) await takeBackup(broker, instance, backup.id, signal);
    else if (verification) await verifyBackup(broker, instance, verification, signal);
    else if (await untidyArchives(broker).where({ deployment }).first()) {
      await removeWaitingOldData(broker, instance, signal);
      await tidy(broker, instance);
    } else if (mayBeDue && (await isAmongDue(broker, deployment)))
      await backups(db).insert({ deployment, requested_by: SCHEDULE });
    else return;
  }
}

async function isAmongDue(broker: Pick<Broker, "db" | "noBackups" | "settings">, deployment: string): Promise<boolean> {
  const due = await dueArchives(broker).limit(broker.settings.backups.max_in_parallel).pluck("deployment");
  return due.includes(deployment);
}
