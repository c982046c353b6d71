import {
  type Backup,
  type BackupOverview,
  describeError,
  type OperationProgress,
  type PitrRange,
  type Restore,
} from "@howdah/contracts";
import type { Knex } from "knex";
import type { BackupDeps, SourceDeps } from "../../broker.ts";
import { type BackupRow, backups, requireBackup, SCHEDULE, verifications } from "../../store/backups.ts";
import { clusterOf, type Instance, isRunning } from "../../store/instances.ts";
import { type OperationOf, operations } from "../../store/operations.ts";
import { hidePaths } from "../hide-paths.ts";
import { rangeOf, whyNoRange } from "./range.ts";

/** Developers are not shown the host's paths. */
type Reader = "developer" | "operator";

type Job = Omit<OperationProgress, "id" | "instance_id" | "steps"> & { deployment: string; steps: [] };

const RESTORES_LISTED = 50;
const GLANCE_MS = 700;
const NO_RANGE: PitrRange = { start_time: null, end_time: null };

/** Answers also while the nodes or the repository do not. */
export async function backupOverviewOf(
  broker: BackupDeps & SourceDeps,
  instance: Instance,
  reader?: Reader,
): Promise<BackupOverview> {
  const { every_hours, retention_days } = broker.settings.backups;
  const unavailable = broker.noBackups && describeError(broker.noBackups);
  const [backups, restores, status, range] = await Promise.all([
    backupsOf(broker.db, instance, reader),
    restoresOf(broker.db, instance, reader),
    isRunning(instance) ? clusterOf(broker, instance).status(GLANCE_MS) : null,
    rangeOf(broker, instance).then((found) => found ?? unavailable ?? whyNoRange(instance), describeError),
  ]);
  const problem = status?.archiving?.problem ?? null;
  return {
    unavailable,
    archiving: {
      enabled: status?.archiving?.enabled ?? (!unavailable && instance.parameters.continuous_archiving !== "disabled"),
      problem: problem && show(reader, problem),
    },
    schedule: { every_hours, retention_days },
    backups,
    restores,
    pitr: typeof range === "string" ? NO_RANGE : range,
    pitr_problem: typeof range === "string" ? range : null,
  };
}

/** The newest first. */
export async function backupsOf(db: Knex, { deployment }: Instance, reader?: Reader): Promise<Backup[]> {
  const rows = await backups(db).where({ deployment }).orderBy("triggered_at", "desc");
  return rows.map((row) => present(reader, row));
}

export async function backupOf(db: Knex, instance: Instance, wanted: string, reader?: Reader): Promise<Backup> {
  return present(reader, await requireBackup(db, instance.deployment, wanted));
}

/** The newest first. */
export async function restoresOf(db: Knex, { deployment }: Instance, reader?: Reader): Promise<Restore[]> {
  const rows = await operations(db)
    .select<OperationOf<"restore">[]>()
    .where({ deployment, type: "restore" })
    .orderBy("position", "desc")
    .limit(RESTORES_LISTED);
  return rows.map(({ id, restore, state, attempt, description, created_at, finished_at }) => ({
    id,
    backup_id: restore.backupId ?? null,
    time: "time" in restore.point ? restore.point.time : null,
    status: ({ "in progress": attempt === 0 ? "queued" : "running", succeeded: "done", failed: "failed" } as const)[
      state
    ],
    description: show(reader, description),
    triggered_at: created_at.toISOString(),
    finished_at: finished_at?.toISOString() ?? null,
  }));
}

export async function pitrOf(broker: BackupDeps, instance: Instance): Promise<PitrRange> {
  return (await rangeOf(broker, instance)) ?? NO_RANGE;
}

/** A backup or a verification is polled like an operation, although it is none: it does not hold the instance. */
export async function findBackupJob(db: Knex, id: string): Promise<Job | null> {
  const verification = await verifications(db).where({ id }).first();
  if (verification) return { ...verification, type: "verify-backup", steps: [], result: null };
  const backup = await backups(db).where({ id }).first();
  if (!backup) return null;
  const { deployment, status, error } = backup;
  const done = { state: "succeeded", description: `Backup ${id} is done.` } as const;
  const progress = {
    queued: { state: "in progress", description: "Waiting for its turn" },
    running: { state: "in progress", description: "Backing up" },
    failed: { state: "failed", description: error ?? "The backup failed." },
    done,
    deleted: done,
  } as const;
  return { deployment, type: "backup", ...progress[status], steps: [], result: null };
}

function present(reader: Reader | undefined, row: BackupRow): Backup {
  return {
    id: row.id,
    size: row.size,
    version: row.major,
    status: row.status,
    trigger: row.requested_by === SCHEDULE ? "schedule" : "request",
    triggered_at: row.triggered_at.toISOString(),
    started_at: row.started_at?.toISOString() ?? null,
    finished_at: row.finished_at?.toISOString() ?? null,
    error: row.error && show(reader, row.error),
    verified_at: row.verified_at?.toISOString() ?? null,
  };
}

function show(reader: Reader | undefined, text: string): string {
  return reader === "operator" ? text : hidePaths(text);
}
