import { HowdahError, type Repository } from "@howdah/contracts";
import { hasPgBackRest, pgBackRestMissing } from "@howdah/host";
import type { DataDir } from "../data-dir.ts";
import type { Settings } from "./schema.ts";

/** Either where backups go, or what to tell whoever asks for one. */
export type BackupPlace = { repository: Repository; noBackups: null } | { repository: null; noBackups: HowdahError };

export async function resolveRepository({ backups }: Settings, dataDir: DataDir): Promise<BackupPlace> {
  if (!backups.enabled) return { repository: null, noBackups: turnedOff() };
  if (!(await hasPgBackRest())) return { repository: null, noBackups: pgBackRestMissing() };
  return { repository: backups.repository ?? { type: "folder", path: dataDir.backups }, noBackups: null };
}

function turnedOff(): HowdahError {
  return new HowdahError("refused", "BackupsOff", "Backups are turned off.", {
    hint: 'The operator turns them on with the setting "backups.enabled".',
  });
}
