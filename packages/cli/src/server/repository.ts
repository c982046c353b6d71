import { HowdahError, type Repository } from "@howdah/contracts";
import { hasPgBackRest, pgBackRestMissing } from "@howdah/host";
import type { DataDir } from "../data-dir.ts";
import type { Settings } from "../settings/schema.ts";
import { nodesShareFolders } from "./director.ts";

/** Either where backups go, or what to tell whoever asks for one. */
type BackupPlace = { repository: Repository; noBackups: null } | { repository: null; noBackups: HowdahError };

export async function resolveRepository(settings: Settings, dataDir: DataDir): Promise<BackupPlace> {
  const { backups } = settings;
  if (!backups.enabled) return { repository: null, noBackups: turnedOff() };
  if (!nodesShareFolders(settings) && backups.repository?.type !== "s3")
    return { repository: null, noBackups: needsBucket() };
  if (!(await hasPgBackRest())) return { repository: null, noBackups: pgBackRestMissing() };
  return { repository: backups.repository ?? { type: "folder", path: dataDir.backups }, noBackups: null };
}

function needsBucket(): HowdahError {
  return new HowdahError("refused", "BackupsOff", "Backups are off, because VMs share no folder with the broker.", {
    hint: 'The operator turns them on with a "backups.repository" of type s3.',
  });
}

function turnedOff(): HowdahError {
  return new HowdahError("refused", "BackupsOff", "Backups are turned off.", {
    hint: 'The operator turns them on with the setting "backups.enabled".',
  });
}
