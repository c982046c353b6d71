// PostgreSQL finds its libraries and shared files relative to its programs, so a copy that keeps their layout runs.
import { constants } from "node:fs";
import { chmod, copyFile, link, mkdir, readdir, realpath, rename, symlink } from "node:fs/promises";
import { basename, dirname, join, relative } from "node:path";
import { syncFolder, unlessMissing } from "../files.ts";
import { askPgConfig, type PostgresInstallation, shareDirOf } from "./installations.ts";

const PROGRAMS = /^(postgres|initdb|psql|vacuumdb|pg_\w+)$/;
/** Their `lib` holds the libraries of the whole system. */
const SHARED_PREFIXES = ["/", "/usr", "/usr/local"];

interface Part {
  folder: string;
  takes?: RegExp;
  /** Packages replace files rather than write into them, so a hard link is as good as a copy, and free. */
  mayLink: boolean;
}

/** Puts an installation's files below `root`, each at its own full path. Files that are there already stay. */
export async function mirrorPostgres(installation: PostgresInstallation, root: string): Promise<void> {
  const { binDir } = installation;
  const ownLibraries = SHARED_PREFIXES.includes(dirname(binDir)) ? null : join(dirname(binDir), "lib");
  const others = [await shareDirOf(installation), await askPgConfig(binDir, "--pkglibdir"), ownLibraries];
  await mirrorFolder(root, { folder: binDir, takes: PROGRAMS, mayLink: false });
  for (const folder of new Set(others)) if (folder) await mirrorFolder(root, { folder, mayLink: true });
}

async function mirrorFolder(root: string, { folder, takes, mayLink }: Part): Promise<void> {
  const entries = await unlessMissing(readdir(folder, { withFileTypes: true }));
  if (!entries) return;
  const copy = join(root, folder);
  await makeOpenFolder(root, copy);
  const present = new Set(await readdir(copy));
  const wanted = entries.filter(({ name }) => takes?.test(name) ?? true);
  const missing = wanted.filter((entry) => !entry.isDirectory() && !present.has(entry.name));
  await Promise.all(
    missing.map(async (entry) => {
      const [from, to] = [join(folder, entry.name), join(copy, entry.name)];
      if (entry.isSymbolicLink()) await mirrorLink(from, to, takes);
      else if (!entry.isFile()) return;
      else await (mayLink ? link(from, to).catch(() => copyWhole(from, to)) : copyWhole(from, to));
    }),
  );
  for (const entry of wanted) {
    if (entry.isDirectory()) await mirrorFolder(root, { folder: join(folder, entry.name), mayLink });
  }
  if (missing.length > 0) await syncFolder(copy);
}

/** A link to a neighbour leads to the neighbour's copy. Any other leads where it did. */
async function mirrorLink(from: string, to: string, takes: RegExp | undefined): Promise<void> {
  const target = await unlessMissing(realpath(from));
  if (target === null) return;
  const isCopied = dirname(target) === dirname(from) && (takes?.test(basename(target)) ?? true);
  await symlink(isCopied ? basename(target) : target, to);
}

async function copyWhole(from: string, to: string): Promise<void> {
  await copyFile(from, `${to}.part`, constants.COPYFILE_FICLONE);
  await syncFolder(`${to}.part`);
  await rename(`${to}.part`, to);
}

/** Open to the user that PostgreSQL runs as, whatever the umask. */
async function makeOpenFolder(root: string, folder: string): Promise<void> {
  if ((await mkdir(folder, { recursive: true })) === undefined) return;
  for (let each = folder; !relative(root, each).startsWith(".."); each = dirname(each)) await chmod(each, 0o755);
}
