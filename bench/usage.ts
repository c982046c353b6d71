// What processes cost, from Linux's /proc.
import { readFileSync } from "node:fs";

const TICKS_PER_SECOND = 100;

export function residentMiB(pid: number): number {
  return memoryMiB(pid, "VmRSS");
}

/** The highest resident size that the process has ever had. */
export function peakMiB(pid: number): number {
  return memoryMiB(pid, "VmHWM");
}

/** Gives a function that tells the seconds of CPU that a process has used since, in user space and in the kernel. */
export function watchCpu(pid: number): () => number {
  const before = cpuTicks(pid);
  return () => (cpuTicks(pid) - before) / TICKS_PER_SECOND;
}

function memoryMiB(pid: number, field: string): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(new RegExp(`^${field}:\\s+(\\d+) kB`, "m").exec(status)?.[1]) / 1024;
}

/** Children that have ended count too, so that work cannot hide in short-lived programs. */
function cpuTicks(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0);
}
