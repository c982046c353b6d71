// Which pgBackRest will do for a major, and which the machine has.
import { realpath } from "node:fs/promises";
import { compareVersions } from "@howdah/deployer";
import { askVersion, describeTooOldPgBackRest, findProgram, pathFolders, TESTED_VERSIONS } from "@howdah/host";

const TOO_NEW_FOR_FIRST_RELEASE = "2.60";

/** Which pgBackRest a later major needs is not known, so it gets the newest that apt has. */
export const NEWEST_TESTED = Number(TESTED_VERSIONS.postgres.newest);

export interface BackupTool {
  path: string;
  version: string;
}

/** The first release's agents use the machine's pgBackRest, so a private copy is better than one that they cannot use. */
export function takesPgBackRestFromApt(
  version: string,
  major: number,
  { hasOwn, canUnpack }: { hasOwn: boolean; canUnpack: boolean },
): boolean {
  const isTooNew = compareVersions(version.replace(/^\d+:|[^\d.].*/g, ""), TOO_NEW_FOR_FIRST_RELEASE) >= 0;
  return canBackUp({ version }, major) && !(isTooNew && hasOwn && canUnpack);
}

export function canBackUp<Tool extends Pick<BackupTool, "version">>(tool: Tool | null, major: number): tool is Tool {
  return tool !== null && describeTooOldPgBackRest(tool.version, Math.min(major, NEWEST_TESTED)) === null;
}

export async function findMachinePgBackRest(): Promise<BackupTool | null> {
  const path = await findProgram("pgbackrest", pathFolders());
  return path === null ? null : inspectPgBackRest(path);
}

export async function inspectPgBackRest(path: string): Promise<BackupTool | null> {
  const version = await askVersion("pgbackrest", path).catch(() => null);
  return version === null ? null : { path: await realpath(path), version };
}
