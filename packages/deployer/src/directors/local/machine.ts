// Everything that the local Director does where a node or a router runs. A unit is a long-running program that outlives
// the control plane, and is named by its folder. The Director's own files, such as deployment.json, are not on a Machine.
import { chmod, mkdir, readdir, rm } from "node:fs/promises";
import { dirname } from "node:path";
import {
  clearPostgresLeftovers,
  makePrivateFolder,
  type ProcessIdentity,
  type RunOptions,
  readIfPresent,
  runProgram,
  type SystemUser,
  signalProcess,
  syncFolder,
  trimLog,
  unlessMissing,
  writeAtomically,
} from "@howdah/host";
import {
  currentDaemon,
  type DaemonOptions,
  forgetDaemons,
  noteFailure,
  runningDaemons,
  type Subject,
  startDaemon,
  startupError,
  stopDaemonGroups,
  stopDaemons,
} from "./daemons.ts";

export interface Machine {
  /** Null for a file that is not there. */
  readFile(path: string): Promise<string | null>;
  /** Null for a folder that is not there. */
  listFolder(path: string): Promise<string[] | null>;
  /** Atomically. With `durable`, it also outlasts a power cut. */
  putFile(path: string, content: string, options?: { owner?: SystemUser | null; durable?: boolean }): Promise<void>;
  /** One that others can pass through but not list. */
  makePassage(path: string): Promise<void>;
  makePrivateFolder(path: string, owner: SystemUser | null): Promise<void>;
  /** With all that it holds. */
  remove(path: string): Promise<void>;
  trimLog(path: string): Promise<void>;

  readUnit(folder: string): Promise<Unit>;
  /** Beside any process of the unit that still runs. With `subject`, a predecessor that died is noted as an incident. */
  startUnit(
    folder: string,
    command: string[],
    options: DaemonOptions & { subject?: Subject },
  ): Promise<ProcessIdentity>;
  signalUnit(folder: string, signal: NodeJS.Signals): Promise<void>;
  stopUnit(folder: string, options: StopOptions): Promise<void>;

  /** Runs a program to its end, and gives its output. */
  run(command: string[], options: Pick<RunOptions, "signal" | "user"> & { input: string }): Promise<string>;
  /** Ends what a PostgreSQL has left running in a data folder. */
  clearPostgresLeftovers(dataDir: string): Promise<void>;
}

export interface Unit {
  /** Whether the process that was started last still runs. */
  isRunning: boolean;
  /** The newest first. An older one is a router that drains. */
  processes: ProcessIdentity[];
  /** What the last one printed before it ended. */
  startupError: string | null;
}

export interface StopOptions {
  /** 0 kills it at once. */
  graceMs: number;
  /** `older` leaves the newest process running. `tree` also ends whatever the unit has started. */
  scope?: "older" | "tree";
}

export const thisMachine: Machine = {
  readFile: readIfPresent,
  listFolder: (path) => unlessMissing(readdir(path)),
  async putFile(path, content, { owner = null, durable = false } = {}) {
    await writeAtomically(path, content, { owner, sync: durable });
    if (durable) await syncFolder(dirname(path));
  },
  makePassage,
  makePrivateFolder,
  remove: (path) => rm(path, { recursive: true, force: true, maxRetries: 3 }),
  trimLog,

  async readUnit(folder) {
    const [{ state }, processes] = await Promise.all([currentDaemon(folder), runningDaemons(folder)]);
    const isRunning = state === "running";
    return { isRunning, processes, startupError: isRunning ? null : await startupError(folder) };
  },
  async startUnit(folder, command, { subject, ...options }) {
    const current = await currentDaemon(folder);
    if (subject && current.state === "died") await noteFailure(folder, current.process, subject, "died");
    return startDaemon(folder, command, options);
  },
  async signalUnit(folder, signal) {
    for (const daemon of await runningDaemons(folder)) signalProcess(daemon, signal);
  },
  async stopUnit(folder, { graceMs, scope }) {
    if (scope === "tree") return stopDaemonGroups(folder, graceMs);
    await stopDaemons((await runningDaemons(folder)).slice(scope === "older" ? 1 : 0), graceMs);
    if (scope !== "older") await forgetDaemons(folder);
  },

  run: ([program = "", ...args], options) => runProgram(program, args, options),
  clearPostgresLeftovers,
};

/** A folder that the service user can pass through but not list, whatever the umask. */
export async function makePassage(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  await chmod(folder, 0o711);
}
