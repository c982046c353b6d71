// Whoever may connect to a `pgbackrest server` can have it read and write any file that it reaches. So where the control
// plane's pgBackRest talks to a host, bubblewrap shows it only its own program and the files that it is meant to use.

import { realpath } from "node:fs/promises";
import { dirname } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { findProgram, pathFolders, pgBackRestMissing, runProgram, type SystemUser } from "@howdah/host";

/** pgBackRest looks up the names of its files' owners. */
const SYSTEM_FILES = ["/etc/ld.so.cache", "/etc/passwd", "/etc/group"];

export interface Sandbox {
  readable: string[];
  writable: string[];
  /** A daemon outlives the process that has started it. */
  isDaemon?: boolean;
}

/** The command that starts pgBackRest. Under root it changes to `user` by itself, and then needs no user namespace. */
export async function sandboxedPgBackRest(
  user: SystemUser | null,
  { readable, writable, isDaemon }: Sandbox,
): Promise<string[]> {
  const [bwrap, pgbackrest] = await Promise.all([findProgram("bwrap"), findPgBackRest()]);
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
  if (!pgbackrest) throw pgBackRestMissing();
  const setpriv = user && ((await findProgram("setpriv")) ?? "/usr/bin/setpriv");
  const programs = [pgbackrest, ...(setpriv ? [setpriv] : [])];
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
    ...bind("--bind", writable),
    ...["--remount-ro", "/", "--chdir", "/"],
    ...(setpriv ? [setpriv, `--reuid=${user.uid}`, `--regid=${user.gid}`, "--clear-groups"] : []),
    pgbackrest,
  ];
}

export async function findPgBackRest(): Promise<string | null> {
  const path = await findProgram("pgbackrest", pathFolders());
  return path && realpath(path);
}
