// The repository that holds backups and WAL, and what nodes are asked to do with it.
import * as z from "zod";

/** A setting in `postgresql.config`. With false, WAL is archived only while a backup runs. */
export const CONTINUOUS_ARCHIVING = "howdah.continuous_archiving";

const line = z.string().regex(/^[^\0\r\n]+$/, "must be one line");
const absolutePath = line.startsWith("/", "must be an absolute path");

export const repository = z.discriminatedUnion("type", [
  z.object({ type: z.literal("folder"), path: absolutePath }),
  z.object({
    type: z.literal("s3"),
    bucket: line,
    endpoint: line,
    region: line,
    access_key_id: line,
    secret_access_key: line,
    path: line.optional(),
    port: z.int().min(1).max(65_535).optional(),
    uri_style: z.enum(["host", "path"]).optional(),
    ca_file: absolutePath.optional(),
  }),
]);
export type Repository = z.infer<typeof repository>;

/** A `pgbackrest server`. `identity` is a certificate with its key, as PEM. Both ends have it, and trust no other. */
export const backrestServer = z.object({ address: line, port: z.int().min(1).max(65_535), identity: z.string() });
export type BackRestServer = z.infer<typeof backrestServer>;

/** One instance's part of a repository, and what opens it. */
export const archiveLocation = z.object({
  repository,
  deployment: z.string().regex(/^[a-z0-9][a-z0-9_-]*$/),
  passphrase: line,
  /** For a folder on another machine. */
  repository_host: backrestServer.optional(),
});
export type ArchiveLocation = z.infer<typeof archiveLocation>;

/** For an agent on a VM. `ca` is the content of the repository's `ca_file`, which is a path on the control plane. */
export const repositoryUpdate = z.object({ repository, ca: z.string().optional() });
export type RepositoryUpdate = z.infer<typeof repositoryUpdate>;

export const backupLabel = z.string().regex(/^\d{8}-\d{6}F$/, "is not the label of a backup");

export const storedBackup = z.object({
  label: z.string(),
  /** That of the request which made it. */
  id: z.string().nullable(),
  started_at: z.string(),
  finished_at: z.string(),
  /** Bytes in the repository. */
  size: z.number(),
  database_size: z.number(),
  major: z.int(),
});
export type StoredBackup = z.infer<typeof storedBackup>;

export const backupOrder = z.object({ id: z.string().regex(/^[\w-]{1,64}$/), gently: z.boolean().optional() });
export type BackupOrder = z.infer<typeof backupOrder>;

/** Asks a primary to run that server, so that a repository host can fetch a backup. It has to be repeated meanwhile. */
export const backupLease = z.object({ server: backrestServer, gently: z.boolean() });
export type BackupLease = z.infer<typeof backupLease>;
export const BACKUP_LEASE_MS = 15_000;

export const backupSource = z.object({ system_id: z.string().regex(/^\d+$/) });
export type BackupSource = z.infer<typeof backupSource>;

export interface TimeRange {
  start_time: string;
  end_time: string;
}

export const restorePoint = z.union([
  z.object({ label: backupLabel }),
  z.object({ time: z.iso.datetime({ offset: true }) }),
  z.object({ latest: z.literal(true) }),
]);
export type RestorePoint = z.infer<typeof restorePoint>;

/** What was read from a backup's database of apps, after every page had passed its checksum. */
export const verification = z.object({ label: z.string(), tables: z.int(), rows: z.number(), size_bytes: z.number() });
export type Verification = z.infer<typeof verification>;

export const archivingStatus = z.object({
  enabled: z.boolean(),
  failing: z.boolean(),
  /** WAL is missing from the archive, so no later time can be restored before the next backup. */
  needs_backup: z.boolean(),
  /** What is wrong and what to do. */
  problem: z.string().nullable(),
  pending_bytes: z.number(),
  /** Every commit acknowledged before this is in the archive. */
  archived_until: z.string().nullable(),
});
export type ArchivingStatus = z.infer<typeof archivingStatus>;
