import { readdir, readFile, readlink, realpath, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { readIfPresent, unlessMissing } from "../files.ts";
import { endProcess, hasProcFs, identify, type ProcessIdentity } from "../processes.ts";
import { killAppBackends, titled } from "./backends.ts";

/** Ends a node's `archive_command`. pgBackRest refuses to back up unless it finds its name there. */
export const ARCHIVE_COMMAND_MARK = "# the agent runs pgbackrest";

/**
 * Ends what an earlier PostgreSQL left running in a data directory, and removes its stale lock files.
 * A process is recognised by its name and working directory, never by `postmaster.pid`, whose pid may be reused.
 */
export async function clearPostgresLeftovers(dataDir: string): Promise<void> {
  const folder = await unlessMissing(realpath(dataDir));
  // Without /proc, PostgreSQL's own checks at its start have to do.
  if (folder === null || !hasProcFs) return;
  const pidFile = join(folder, "postmaster.pid");
  for (let left = await workingIn(folder); left.length > 0; left = await workingIn(folder)) {
    killAppBackends(titled(left.map(({ pid }) => pid)));
    await Promise.all(left.map((leftover) => endProcess(leftover, "SIGQUIT", 1000)));
  }
  const [pid, , , port, socketDir] = (await readIfPresent(pidFile))?.split("\n") ?? [];
  if (socketDir) {
    const socketLock = resolve(folder, socketDir, `.s.PGSQL.${port}.lock`);
    const holder = await readIfPresent(socketLock).catch(() => null);
    if (holder?.startsWith(`${pid}\n${dataDir}\n`)) await rm(socketLock, { force: true });
  }
  await rm(pidFile, { force: true });
}

/** PostgreSQL's processes, the shell of its `archive_command`, and what that shell has started. */
async function workingIn(folder: string): Promise<ProcessIdentity[]> {
  const pids = (await readdir("/proc")).filter((name) => /^\d+$/.test(name));
  const found = await Promise.all(
    pids.map(async (pid) => {
      if ((await readlink(`/proc/${pid}/cwd`).catch(() => null)) !== folder) return null;
      const identity = identify(Number(pid));
      const read = (file: string): Promise<string> => readFile(`/proc/${pid}/${file}`, "utf8").catch(() => "");
      if ((await read("comm")) === "postgres\n") return [identity];
      if (!(await read("cmdline")).endsWith(`${ARCHIVE_COMMAND_MARK}\0`)) return null;
      const children = (await read(`task/${pid}/children`)).split(" ").filter(Boolean);
      return [identity, ...children.map((child) => identify(Number(child)))];
    }),
  );
  return found.flat().filter((identity) => identity !== null);
}
