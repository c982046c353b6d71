// The repository and the passphrase join a manifest only on its way to the Director. No deployed state holds them, so
// they are never drift, and show in no diff.
import { randomBytes } from "node:crypto";
import { type ArchiveLocation, DATABASE_GROUP, DATABASE_JOB, HowdahError, type Repository } from "@howdah/contracts";
import type { Manifest } from "../manifest/schema.ts";
import type { DeploymentState, Secrets } from "../state.ts";
import { isMapping } from "../user-files/tree.ts";

/** No variable can have this name. */
const PASSPHRASE = "@backup_passphrase";

/** All that is needed to read an instance's backups, also once it is deleted. */
export interface ArchiveKey {
  deployment: string;
  passphrase: string;
}

export function archiveKeyOf(state: DeploymentState, secrets: Secrets): ArchiveKey | null {
  const passphrase = secrets[PASSPHRASE];
  return typeof passphrase === "string" ? { deployment: state.manifest.name, passphrase } : null;
}

export function withPassphrase(secrets: Secrets): Secrets {
  return { [PASSPHRASE]: randomBytes(32).toString("hex"), ...secrets };
}

export function locate(repository: Repository | null, key: ArchiveKey | null): ArchiveLocation {
  if (!repository) throw new HowdahError("refused", "BackupsOff", "There is no backup repository.");
  if (key) return { repository, deployment: key.deployment, passphrase: key.passphrase };
  throw notSetUp();
}

export function notSetUp(): HowdahError {
  return new HowdahError("refused", "BackupsOff", "This instance was deployed without a backup repository.", {
    hint: 'Restart it once, as with "howdah restart". That restarts its nodes in turn.',
  });
}

export function withBackup(manifest: Manifest, backup: ArchiveLocation): Manifest {
  const copy = structuredClone(manifest);
  const group = copy.instance_groups.find(({ name }) => name === DATABASE_GROUP);
  const postgresql = group?.jobs.find(({ name }) => name === DATABASE_JOB)?.properties?.postgresql;
  if (isMapping(postgresql)) Object.assign(postgresql, { backup });
  return copy;
}
