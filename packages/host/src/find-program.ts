import { access, constants } from "node:fs/promises";
import { delimiter, isAbsolute, join } from "node:path";

/** Debian keeps servers here, which an ordinary user's `PATH` lacks. */
const SERVER_FOLDERS = ["/usr/local/sbin", "/usr/sbin"];

export function pathFolders(path = process.env.PATH ?? ""): string[] {
  return path.split(delimiter).filter(Boolean);
}

/** The path of a program that is given by its name or its absolute path; null when it is not installed. */
export async function findProgram(
  program: string,
  folders = [...pathFolders().filter(isAbsolute), ...SERVER_FOLDERS],
): Promise<string | null> {
  for (const path of isAbsolute(program) ? [program] : folders.map((folder) => join(folder, program))) {
    const isMissing = await access(path, constants.X_OK).catch(() => true);
    if (!isMissing) return path;
  }
  return null;
}
