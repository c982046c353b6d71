// Debian packages that `howdah release install-postgres` has unpacked below the local Director's folder. Each version has a
// folder with its own libraries, and never changes.
import { mkdir, readdir, realpath, rename, rm, stat, symlink } from "node:fs/promises";
import { delimiter, dirname, join, relative, sep } from "node:path";
import { syncFolder, unlessMissing } from "./files.ts";
import { findPostgresInstallations, inspectPostgres, type PostgresInstallation } from "./postgres/installations.ts";

export function unpackedFolder(directorFolder: string): string {
  return join(directorFolder, "unpacked");
}

/** The package's folder that holds the real path `path`; null if that has not been unpacked. */
export async function unpackedPackageOf(directorFolder: string, path: string): Promise<string | null> {
  const folder = unpackedFolder(await realpath(directorFolder));
  const [name = ""] = relative(folder, path).split(sep);
  return name === "" || name === ".." ? null : join(folder, name);
}

export function unpackedBinDir(packageFolder: string, major: number): string {
  return join(packageFolder, "usr", "lib", "postgresql", String(major), "bin");
}

async function findUnpackedPostgres(directorFolder: string): Promise<PostgresInstallation[]> {
  const folder = unpackedFolder(directorFolder);
  const names = (await isOurs(folder)) ? await readdir(folder) : [];
  const found = names.map((name) => {
    const major = /^postgresql-(\d+)/.exec(name)?.[1];
    return major ? inspectPostgres(unpackedBinDir(join(folder, name), Number(major))).catch(() => null) : null;
  });
  return (await Promise.all(found)).filter((installation) => installation !== null);
}

/** What the machine has and what has been unpacked: the highest version first, and each once. */
export async function findAllPostgres(directorFolder: string, pgBin?: string): Promise<PostgresInstallation[]> {
  const all = (await Promise.all([findPostgresInstallations(pgBin), findUnpackedPostgres(directorFolder)])).flat();
  return all
    .filter((found) => found === all.find(({ version }) => version === found.version))
    .sort((a, b) => b.version.localeCompare(a.version, "en", { numeric: true }));
}

/**
 * Lets this process, and all that it starts, prefer the unpacked pgBackRest. The folder is put on `PATH` even while there is
 * none, so that running agents take one that comes later.
 */
export async function preferUnpackedTools(directorFolder: string): Promise<void> {
  if (directorFolder.includes(delimiter) || !(await isOurs(dirname(directorFolder)))) return;
  process.env.PATH = [dirname(pgBackRestLink(directorFolder)), process.env.PATH ?? "/usr/bin:/bin"].join(delimiter);
}

/** Null goes back to the machine's own. */
export async function choosePgBackRest(directorFolder: string, program: string | null): Promise<void> {
  const link = pgBackRestLink(directorFolder);
  if (program === null) return rm(link, { force: true });
  const draft = `${link}.${process.pid}`;
  await mkdir(dirname(link), { recursive: true });
  await symlink(program, draft);
  await rename(draft, link);
  await syncFolder(dirname(link));
}

export function pgBackRestLink(directorFolder: string): string {
  return join(unpackedFolder(directorFolder), "bin", "pgbackrest");
}

/** Root must run no program from a folder that another user can write to. */
async function isOurs(folder: string): Promise<boolean> {
  const owner = (await unlessMissing(stat(folder)).catch(() => null))?.uid;
  return owner !== undefined && (owner === 0 || owner === process.getuid?.());
}
