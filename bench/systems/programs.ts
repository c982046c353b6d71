// How the baselines are run: on loopback, in folders of their own, and never as root.
import { closeSync, openSync, readFileSync } from "node:fs";
import { chown, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  findPostgresInstallations,
  findServiceUser,
  makePrivateFolder,
  type PostgresInstallation,
  spawnBound,
  waitFor,
} from "../../packages/host/src/index.ts";

export const HOST = "127.0.0.1";
/** With two clones at once, the checkpoint of one could remove the WAL that the other is about to ask for. */
export const KEEP_WAL = "--wal_keep_size=64MB";
/** An ordinary user's own lacks the folder that holds haproxy. */
export const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
export const user = await findServiceUser();

export interface Daemon {
  pid: number;
  /** Waits for `probe`. Fails with the program's last words when it ends first, or when time runs out. */
  until<T>(what: string, probe: () => Promise<T | false | null>): Promise<T>;
}

/** The one that Howdah gives a new instance. */
export async function findPostgres(): Promise<PostgresInstallation> {
  const [newest] = await findPostgresInstallations(process.env.HOWDAH_PG_BIN);
  return newest ?? Promise.reject(new Error("No PostgreSQL was found."));
}

/** Makes a folder that the baselines' user owns, holding `files`. */
export async function makeFolder(parent: string, name: string, files: Record<string, string> = {}): Promise<string> {
  const folder = join(parent, name);
  await makePrivateFolder(folder, user);
  for (const [file, content] of Object.entries(files)) {
    await writeFile(join(folder, file), content);
    if (user) await chown(join(folder, file), user.uid, user.gid);
  }
  return folder;
}

/** It works in `folder`, which is how the clean-up finds it. */
export function startDaemon(folder: string, program: string, args: string[]): Daemon {
  const log = `${folder}.log`;
  const output = openSync(log, "a");
  const child = spawnBound(program, args, {
    cwd: folder,
    env: { PATH, HOME: folder },
    user,
    stdio: ["ignore", output, output],
    deathSignal: "SIGKILL",
  });
  closeSync(output);
  child.on("error", () => {});
  if (child.pid === undefined) throw new Error(`Cannot start ${program}. Run the benchmarks with "npm run bench".`);
  const failure = (what: string): Error => {
    const logTail = readFileSync(log, "utf8").trim().split("\n").slice(-10).join("\n");
    return new Error(`Gave up waiting for ${what}. The log of ${program} ends with:\n${logTail}`);
  };
  return {
    pid: child.pid,
    until: (what, probe) =>
      waitFor(() => (child.exitCode === null ? probe().catch(() => null) : Promise.reject(failure(what))), {
        timeoutMs: 120_000,
        intervalMs: 20,
        onTimeout: () => failure(what),
      }),
  };
}
