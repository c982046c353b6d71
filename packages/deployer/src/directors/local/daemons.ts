// Programs that outlive the control plane. Each is on record in its folder before it runs, so none can be orphaned.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Incident } from "@howdah/contracts";
import {
  bareEnvironment,
  endProcess,
  endProcessGroup,
  identify,
  isOfThisBoot,
  isRunning,
  type ProcessIdentity,
  processIdentity,
  readIfPresent,
  readJson,
  recordIncident,
  type SystemUser,
  writeAtomically,
} from "@howdah/host";
import * as z from "zod";

const PROCESSES = "processes.json";
const OUTPUT = "output.log";
/** The shell becomes the program once it reads a line. If the Director dies first, it reads none and ends. */
const GATE = 'read -r _ && exec "$@" </dev/null';

export type Subject = Pick<Incident, "program" | "node">;

/** The latest that was started from a folder. It is `absent` after a stop or a reboot, and has `died` otherwise. */
export async function currentDaemon(
  folder: string,
): Promise<{ state: "running" | "died"; process: ProcessIdentity } | { state: "absent" }> {
  const [process] = await recordedDaemons(folder);
  if (!process || !isOfThisBoot(process)) return { state: "absent" };
  return { state: isRunning(process) ? "running" : "died", process };
}

export function noteFailure(
  folder: string,
  { pid, started }: ProcessIdentity,
  subject: Subject,
  cause: Incident["cause"],
): Promise<void> {
  return recordIncident(folder, { ...subject, process: `${pid} ${started}`, cause });
}

/** Once they have been stopped, so that their end is not taken for a failure. */
export function forgetDaemons(folder: string): Promise<void> {
  return rm(join(folder, PROCESSES), { force: true });
}

/** Those started from a folder that still run, the newest first. An older one is a router that drains. */
export async function runningDaemons(folder: string): Promise<ProcessIdentity[]> {
  return (await recordedDaemons(folder)).filter(isRunning);
}

export interface DaemonOptions {
  cwd?: string;
  env?: Record<string, string>;
  user?: SystemUser | null;
  /** A file to append its output to. Without one, only that of the latest start is kept. */
  log?: string;
}

export async function startDaemon(
  folder: string,
  command: string[],
  options: DaemonOptions = {},
): Promise<ProcessIdentity> {
  const { cwd = "/", env, user, log } = options;
  const earlier = await runningDaemons(folder);
  const output = await open(log ?? join(folder, OUTPUT), log ? "a" : "w", 0o600);
  const child = spawn("/bin/sh", ["-c", GATE, "sh", ...command], {
    cwd,
    env: { ...bareEnvironment(), ...env },
    ...(user && { uid: user.uid, gid: user.gid }),
    detached: true,
    stdio: ["pipe", output.fd, output.fd],
  });
  child.stdin?.on("error", () => {});
  try {
    await once(child, "spawn");
    const started = identify(child.pid ?? 0);
    if (!started) throw new Error(`${command[0]} ended before it started.`);
    await writeAtomically(join(folder, PROCESSES), JSON.stringify([started, ...earlier]));
    child.stdin?.write("\n");
    return started;
  } finally {
    child.stdin?.end();
    child.unref();
    await output.close();
  }
}

export async function stopDaemons(daemons: ProcessIdentity[], graceMs: number): Promise<void> {
  await Promise.all(daemons.map((daemon) => endProcess(daemon, graceMs > 0 ? "SIGTERM" : "SIGKILL", graceMs)));
}

/** Also ends what they have started, and what those that died have left behind. */
export async function stopDaemonGroups(folder: string, graceMs: number): Promise<void> {
  await Promise.all((await recordedDaemons(folder)).map((daemon) => endProcessGroup(daemon, graceMs)));
}

/** What the latest one printed, which it does only when it cannot run. */
export async function startupError(folder: string): Promise<string | null> {
  return lastErrorIn(await readIfPresent(join(folder, OUTPUT)));
}

export function lastErrorIn(output: string | null): string | null {
  const lines = output?.trim().split("\n") ?? [];
  return lines.find((line) => /^\w*Error\b/.test(line)) ?? (lines.at(-1) || null);
}

async function recordedDaemons(folder: string): Promise<ProcessIdentity[]> {
  // A file torn by a power cut names no process that still runs.
  return (await readJson(join(folder, PROCESSES), z.array(processIdentity)).catch(() => null)) ?? [];
}
