// Whoever may connect to a `pgbackrest server` can have it read, write and link any file that it reaches. So bubblewrap shows
// that server only its own program and one instance's part of the folder. All else that works on such a part is confined to it
// too, since a link there could lead anywhere.

import { mkdir, realpath } from "node:fs/promises";
import { dirname, join } from "node:path";
import { type ArchiveLocation, HowdahError } from "@howdah/contracts";
import {
  exists,
  findProgram,
  PgBackRest,
  pathFolders,
  repositoryPath,
  runProgram,
  type SystemUser,
  writeDurably,
} from "@howdah/host";
import type { DirectorContext } from "../context.ts";
import { backupLocksFolder } from "../paths.ts";

/** pgBackRest looks up the names of its files' owners. */
const SYSTEM_FILES = ["/etc/ld.so.cache", "/etc/passwd", "/etc/group"];

interface Sandbox {
  readable: string[];
  writable: string[];
  /** A daemon outlives the process that has started it. */
  isDaemon?: boolean;
}

/** Reaches a repository from the control plane's machine. `readable` names more files that a confined program needs. */
export function pgBackRestHere(
  { folder, user }: DirectorContext,
  location: ArchiveLocation,
  readable: string[] = [],
): PgBackRest {
  const { repository, deployment } = location;
  const lockDir = backupLocksFolder(folder);
  const confine = async (name: string): Promise<string[] | null> =>
    repository.type === "folder" && (await exists(sharedMark(folder, deployment)))
      ? sandboxed(name, user, { readable, writable: [repositoryPath(repository, deployment), lockDir] })
      : null;
  return new PgBackRest(location, { lockDir, user, confine });
}

/** Comes before a host may write to the deployment's part. It outlasts the deployment, as the backups do. */
export async function markAsShared({ folder }: DirectorContext, deployment: string): Promise<void> {
  await mkdir(dirname(sharedMark(folder, deployment)), { recursive: true });
  await writeDurably(sharedMark(folder, deployment), "");
}

function sharedMark(folder: string, deployment: string): string {
  return join(folder, "shared-backup-folders", deployment);
}

/** The command that starts the program. Under root it changes to `user` by itself, and then needs no user namespace. */
export async function sandboxed(
  name: string,
  user: SystemUser | null,
  { readable, writable, isDaemon }: Sandbox,
): Promise<string[]> {
  const [bwrap, program] = await Promise.all([findProgram("bwrap"), findOnPath(name)]);
  if (!bwrap) {
    throw new HowdahError(
      "refused",
      "BubblewrapMissing",
      "Hosts can use a backup folder only if bubblewrap is installed.",
      {
        hint: "Install the package bubblewrap on the control plane's machine, or use an S3 repository.",
      },
    );
  }
  if (!program) throw new Error(`${name} is not installed.`);
  const setpriv = user && ((await findProgram("setpriv")) ?? "/usr/bin/setpriv");
  const programs = [program, ...(setpriv ? [setpriv] : [])];
  const libraries = (await runProgram("ldd", programs)).match(/(?<=\s)\/\S+(?= [(=])/g) ?? [];
  // Left to itself, bubblewrap makes the folders above a path for their owner alone.
  const bind = (flag: string, paths: string[]): string[] =>
    [...new Set(paths)].flatMap((path) => ["--dir", dirname(path), flag, path, path]);
  return [
    bwrap,
    ...["--unshare-pid", "--unshare-ipc", ...(isDaemon ? [] : ["--die-with-parent"])],
    ...bind("--dev-bind", ["/dev/null", "/dev/urandom"]),
    ...bind("--ro-bind-try", SYSTEM_FILES),
    ...bind("--ro-bind", [...programs, ...libraries, ...readable]),
    ...bind("--bind-try", writable),
    ...["--remount-ro", "/", "--chdir", "/"],
    ...(setpriv ? [setpriv, `--reuid=${user.uid}`, `--regid=${user.gid}`, "--clear-groups"] : []),
    program,
  ];
}

export async function findOnPath(name: string): Promise<string | null> {
  const path = await findProgram(name, pathFolders());
  return path && realpath(path);
}
