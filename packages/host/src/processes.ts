import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { errorCode } from "@howdah/contracts";
import * as z from "zod";
import { waitFor } from "./wait.ts";

/** A pid alone may come to mean a stranger. With the time of its start it names one process for ever. */
export const processIdentity = z.object({ pid: z.int().positive(), started: z.string() });
export type ProcessIdentity = z.infer<typeof processIdentity>;

export const hasProcFs = existsSync("/proc/self/stat");
const bootId = hasProcFs ? readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim() : "";

/** Null when no such process runs. One that has ended but is not yet reaped counts as gone. */
export function identify(pid: number): ProcessIdentity | null {
  const started = hasProcFs ? startFromProcFs(pid) : startFromPs(pid);
  return started === null ? null : { pid, started };
}

export function isRunning({ pid, started }: ProcessIdentity): boolean {
  return identify(pid)?.started === started;
}

export function isOfThisBoot({ started }: ProcessIdentity): boolean {
  return started.startsWith(bootId);
}

/** By SIGSTOP, Ctrl-Z or a debugger. */
export function isStopped({ pid }: ProcessIdentity): boolean {
  try {
    const state = hasProcFs
      ? readFileSync(`/proc/${pid}/stat`, "utf8").replace(/^.*\) /s, "")
      : execFileSync("ps", ["-o", "state=", "-p", String(pid)], { encoding: "utf8" });
    return /^\s*t/i.test(state);
  } catch {
    return false;
  }
}

export function signalProcess(target: ProcessIdentity, signal: NodeJS.Signals): void {
  try {
    if (isRunning(target)) process.kill(target.pid, signal);
  } catch (error) {
    if (errorCode(error) !== "ESRCH") throw error;
  }
}

/** Asks a process to end, kills it when `graceMs` has passed, and returns once it is gone. */
export async function endProcess(target: ProcessIdentity, signal: NodeJS.Signals, graceMs: number): Promise<void> {
  const gone = (timeoutMs: number): Promise<boolean> =>
    waitFor(() => !isRunning(target), {
      timeoutMs,
      intervalMs: 5,
      onTimeout: () => new Error(`Process ${target.pid} does not end.`),
    });
  signalProcess(target, signal);
  // A frozen process would never see the request.
  signalProcess(target, "SIGCONT");
  await gone(graceMs).catch(() => {
    signalProcess(target, "SIGKILL");
    return gone(30_000);
  });
}

/** Like `endProcess` for the leader of a group, and kills whatever else is in the group, even if the leader is gone. */
export async function endProcessGroup(leader: ProcessIdentity, graceMs: number): Promise<void> {
  const signalGroup = (signal: NodeJS.Signals): void => {
    // A group's id is given to no new process while the group has members.
    const isOurs = isRunning(leader) || (hasProcFs && isOfThisBoot(leader) && !identify(leader.pid));
    try {
      if (isOurs) process.kill(-leader.pid, signal);
    } catch (error) {
      if (errorCode(error) !== "ESRCH") throw error;
    }
  };
  signalGroup("SIGTERM");
  await endProcess(leader, "SIGTERM", graceMs);
  signalGroup("SIGKILL");
}

function startFromProcFs(pid: number): string | null {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "ESRCH") return null;
    throw error;
  }
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  // The first thread shows as a zombie while the others still hold the process's ports.
  const ended = (fields[0] === "Z" || fields[0] === "X") && Number(fields[17]) <= 1;
  return ended ? null : `${bootId}/${fields[19]}`;
}

function startFromPs(pid: number): string | null {
  try {
    const line = execFileSync("ps", ["-o", "state=,lstart=", "-p", String(pid)], { encoding: "utf8" }).trim();
    return line.startsWith("Z") ? null : line.replace(/^\S+\s+/, "");
  } catch {
    return null;
  }
}
