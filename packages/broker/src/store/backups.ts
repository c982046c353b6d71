import { type BackupStatus, HowdahError, type OperationState } from "@howdah/contracts";
import type { Knex } from "knex";
import { isUuid, quote } from "../input.ts";
import { type Rows, table } from "./table.ts";

/** A row of `backups`: first a job, and once it is done, the record of what the repository holds. */
export interface BackupRow {
  id: string;
  deployment: string;
  status: BackupStatus;
  requested_by: string;
  /** Rises each time a worker takes the job. Writes of earlier attempts are ignored. */
  attempt: number;
  /** pgBackRest's name for it. */
  label: string | null;
  size: number | null;
  /** It restores only into this major of PostgreSQL. */
  major: number | null;
  /** The moment whose data it holds, by the repository's account. */
  consistent_at: Date | null;
  /** On a backup that is done, why its latest verification failed. */
  error: string | null;
  verified_at: Date | null;
  triggered_at: Date;
  started_at: Date | null;
  finished_at: Date | null;
}

type DoneBackup = BackupRow & { label: string; consistent_at: Date };

/** A row of `verifications`. */
export interface VerificationRow {
  id: string;
  deployment: string;
  backup_id: string;
  state: OperationState;
  requested_by: string;
  description: string;
  created_at: Date;
}

/** A row of `archives`: an instance's part of the repository. It outlives the instance, until its backups expire. */
export interface ArchiveRow {
  deployment: string;
  /** The passphrase, from when a delete begins. Until then it is among the instance's secrets. */
  sealed_key: Buffer | null;
  /** The latest writes could not be archived when that was last tried. It is all that is known once the nodes are gone. */
  flush_failed: boolean;
  /** A backup that began before this does not count for the schedule. */
  wanted_at: Date;
  /** When the newest backup that is done began. */
  backed_up_at: Date;
  /** In a row. */
  failures: number;
  retry_at: Date;
  /** When the primary was last asked whether the archive has a hole. */
  probed_at: Date;
  /** When to look for backups that have expired. */
  tidy_at: Date | null;
}

/** The actor of the backups that nobody asked for. */
export const SCHEDULE = "schedule";

export const backups = table<BackupRow>("backups");

export function unfinishedBackups(db: Knex): Rows<BackupRow> {
  return backups(db).whereRaw("backups.status in ('queued', 'running')");
}

/** The newest first. */
export function doneBackups(db: Knex, deployment: string, major?: number): Rows<DoneBackup> {
  return db<DoneBackup, DoneBackup[]>("backups")
    .where({ deployment, status: "done", ...(major !== undefined && { major }) })
    .orderBy("consistent_at", "desc")
    .orderBy("triggered_at", "desc");
}

export const verifications = table<VerificationRow>("verifications");

export function unfinishedVerifications(db: Knex): Rows<VerificationRow> {
  return verifications(db).whereRaw("verifications.state = 'in progress'");
}

export const archives = table<ArchiveRow>("archives");

/** Makes the row if there is none. */
export async function changeArchive(
  db: Knex,
  deployment: string,
  changes: { [Column in keyof ArchiveRow]?: ArchiveRow[Column] | Knex.Raw },
): Promise<void> {
  await db("archives")
    .insert({ ...changes, deployment })
    .onConflict("deployment")
    .merge();
}

/** Has the schedule take a backup soon, because the earlier ones do not lead to the present data. */
export function wantBackup(db: Knex, deployment: string): Promise<void> {
  return changeArchive(db, deployment, { wanted_at: db.fn.now(), retry_at: db.fn.now() });
}

/** Ends the pause after a failed backup, because the cause may be gone. */
export async function retryBackupNow(db: Knex, deployment: string): Promise<void> {
  await archives(db).where({ deployment }).update({ retry_at: db.fn.now() });
}

/** `wanted` is an id, or "latest" for the newest that is done. */
export async function requireBackup(db: Knex, deployment: string, wanted: string): Promise<BackupRow> {
  const found =
    wanted === "latest"
      ? await doneBackups(db, deployment).first()
      : isUuid(wanted) && (await backups(db).where({ deployment, id: wanted }).first());
  if (found) return found;
  const message = `The instance has no backup ${wanted === "latest" ? "that is done" : quote(wanted)}.`;
  throw new HowdahError("not-found", "NoSuchBackup", message);
}

export async function requireDoneBackup(db: Knex, deployment: string, wanted: string): Promise<DoneBackup> {
  const found = await requireBackup(db, deployment, wanted);
  const { id, status, label, consistent_at } = found;
  if (status === "done" && label && consistent_at) return { ...found, label, consistent_at };
  const fate = status === "deleted" ? "has expired" : status === "failed" ? "has failed" : "is not done yet";
  throw new HowdahError("refused", "BackupNotDone", `Backup ${id} ${fate}.`, { hint: "Choose one that is done." });
}
