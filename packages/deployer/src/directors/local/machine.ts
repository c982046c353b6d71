// Everything that the local Director does where a deployment's node or router runs: on the control plane's machine, or on
// a host. A unit is a long-running program that outlives the control plane, and is named by its folder. The Director's own
// files, such as deployment.json, are not on a Machine.
import { chmod, mkdir, readdir, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { CONFIG_IS_CURRENT, errorCode, type NodeLimits } from "@howdah/contracts";
import {
  canBecomeUser,
  clearPostgresLeftovers,
  makePrivateFolder,
  NODE_FLAGS,
  readIfPresent,
  runProgram,
  type SystemUser,
  signalProcess,
  syncFolder,
  trimLog,
  unlessMissing,
  writeAtomically,
} from "@howdah/host";
import type { DirectorContext } from "./context.ts";
import {
  currentDaemon,
  forgetDaemons,
  noteFailure,
  runningDaemons,
  type Subject,
  startDaemon,
  startupError,
  stopDaemonGroups,
  stopDaemons,
} from "./daemons.ts";
import type { HostRef, NodeSpec, RouterSpec } from "./record.ts";

/** On a host that is out of reach, every call but `glanceAtUnit` throws "NodeDown". */
export interface Machine {
  /** Null for the control plane's machine. */
  readonly host: HostRef | null;
  /** Holds the folders `deployments`, `programs` and `releases`. */
  readonly root: string;

  /** Null for a file that is not there. */
  readFile(path: string): Promise<string | null>;
  /** Null for a folder that is not there. */
  listFolder(path: string): Promise<string[] | null>;
  /** Atomically. With `durable`, it also outlasts a power cut. With `forUser`, the deployment's user can read it. */
  putFile(path: string, content: string, options?: { forUser?: boolean; durable?: boolean }): Promise<void>;
  /** Folders that others can pass through but not list. */
  makePassages(...paths: string[]): Promise<void>;
  /** Folders of the deployment's user. */
  makePrivateFolders(...paths: string[]): Promise<void>;
  /** With all that it holds. */
  remove(path: string): Promise<void>;
  trimLog(path: string): Promise<void>;
  /** Brings whatever the machine lacks to run this. */
  install(spec: NodeSpec | RouterSpec): Promise<void>;

  readUnit(folder: string): Promise<Unit>;
  /** For reports and polling: the answer may be a moment old, and is null if it would take long. */
  glanceAtUnit(folder: string): Promise<Unit | null>;
  /** Starts an agent, or a router beside any that still runs. Gives its pid. */
  startProgram(folder: string, launch: Launch): Promise<number>;
  startJob(folder: string, command: string[], options: JobOptions): Promise<void>;
  signalUnit(folder: string, signal: NodeJS.Signals): Promise<void>;
  /** It stays down until it is started. */
  stopUnit(folder: string, options: StopOptions): Promise<void>;
  /** Runs `agent --task` for the node in `folder` to its end, and gives its output. */
  runTask(folder: string, task: TaskLaunch): Promise<string>;
}

export interface Unit {
  /** Whether the process that was started last still runs. */
  isRunning: boolean;
  /** The newest first. An older one is a router that drains. */
  pids: number[];
  /** What the last one printed before it ended. */
  startupError: string | null;
  /** The `version` of a router's launch, where the machine keeps it. */
  version?: string | undefined;
}

export interface Launch {
  subject: Subject;
  programs: string;
  config: string;
  limits: NodeLimits;
  /** For this start alone, and not for a restart by the machine. */
  firstArgs?: string[];
  /** Of a router: a digest of all that only a new router would take up. */
  version?: string;
}

export interface JobOptions {
  cwd: string;
  env: Record<string, string>;
  /** A file to append its output to. */
  log: string;
}

export interface StopOptions {
  /** 0 kills it at once. */
  graceMs: number;
  /** `older` leaves the newest process running. `tree` also ends whatever the unit has started. */
  scope?: "older" | "tree";
  /** Of an agent: its PostgreSQL ends too. */
  dataDir?: string;
}

export interface TaskLaunch {
  programs: string;
  input: string;
  limits: NodeLimits;
  /** A node runs at most one task of each lane at a time. */
  lane: "disks" | "verification";
  signal: AbortSignal;
}

/** For work that a host catches up on when it returns. Gives null if the host is out of reach. */
export function ifInReach<T>(work: Promise<T>): Promise<T | null> {
  return work.catch((error: unknown) => (errorCode(error) === "NodeDown" ? null : Promise.reject(error)));
}

/** Its supervisor is ours: see supervisor.ts. It enforces no limits, and all deployments share one user. */
export function thisMachine({ folder: root, user }: DirectorContext): Machine {
  const readUnit = async (folder: string): Promise<Unit> => {
    const [{ state }, processes] = await Promise.all([currentDaemon(folder), runningDaemons(folder)]);
    const isRunning = state === "running";
    const pids = processes.map(({ pid }) => pid);
    return { isRunning, pids, startupError: isRunning ? null : await startupError(folder) };
  };
  const signalUnit = async (folder: string, signal: NodeJS.Signals): Promise<void> => {
    for (const daemon of await runningDaemons(folder)) signalProcess(daemon, signal);
  };
  /**
   * A program starts as whoever runs the Director and gives up root itself, as the service user may not reach Node.js.
   * Under a Node.js that cannot give up root, it starts as the service user.
   */
  const program = (programs: string, name: string, options: string[]): { args: string[]; user: SystemUser | null } => {
    const args = [...NODE_FLAGS, join(root, "programs", programs, `${name}.mjs`), ...options];
    if (!user || !canBecomeUser()) return { args, user };
    return { args: [...args, "--user", `${user.uid}:${user.gid}`], user: null };
  };
  return {
    host: null,
    root,
    readFile: readIfPresent,
    listFolder: (path) => unlessMissing(readdir(path)),
    async putFile(path, content, { forUser = false, durable = false } = {}) {
      await writeAtomically(path, content, { owner: forUser ? user : null, sync: durable });
      if (durable) await syncFolder(dirname(path));
    },
    async makePassages(...paths) {
      for (const path of paths) await makePassage(path);
    },
    async makePrivateFolders(...paths) {
      for (const path of paths) await makePrivateFolder(path, user);
    },
    remove: (path) => rm(path, { recursive: true, force: true, maxRetries: 3 }),
    trimLog,
    // The catalog has put it all here, and has refused what is missing.
    install: async () => {},

    readUnit,
    glanceAtUnit: readUnit,
    async startProgram(folder, { subject, programs, config, firstArgs = [] }) {
      const current = await currentDaemon(folder);
      if (current.state === "died") await noteFailure(folder, current.process, subject, "died");
      const { args, user } = program(programs, subject.program, ["--config", config]);
      const command = [process.execPath, ...args, ...firstArgs];
      return (await startDaemon(folder, command, { env: { [CONFIG_IS_CURRENT]: "1" }, user })).pid;
    },
    async startJob(folder, command, options) {
      await startDaemon(folder, command, { ...options, user });
    },
    signalUnit,
    async stopUnit(folder, { graceMs, scope, dataDir }) {
      if (scope === "tree") return stopDaemonGroups(folder, graceMs);
      if (dataDir && graceMs === 0) {
        // A postmaster that died with its agent would leave its shared memory behind.
        await signalUnit(folder, "SIGSTOP");
        await clearPostgresLeftovers(dataDir);
      }
      await stopDaemons((await runningDaemons(folder)).slice(scope === "older" ? 1 : 0), graceMs);
      if (scope !== "older") await forgetDaemons(folder);
      if (dataDir) await clearPostgresLeftovers(dataDir);
    },
    runTask(_folder, { programs, input, signal }) {
      const { args, user } = program(programs, "agent", []);
      return runProgram(process.execPath, [...args, "--task"], { input, signal, user });
    },
  };
}

/** A folder that the service user can pass through but not list, whatever the umask. */
export async function makePassage(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  await chmod(folder, 0o711);
}
