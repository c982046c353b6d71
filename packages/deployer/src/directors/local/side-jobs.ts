// The jobs of addons and templates that run beside one node. Each is a process group of its own, so that it can come,
// change and go while the database runs. Callers hold the node's turn.

import { join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { HowdahError, tryParseJson } from "@howdah/contracts";
import * as z from "zod";
import { digestTree } from "../../user-files/tree.ts";
import type { Machine } from "./machine.ts";
import { type NodePaths, releaseFolder } from "./paths.ts";
import type { NodeRecord, SideJob } from "./record.ts";

/** A job that has neither failed nor been stopped within this counts as healthy. */
const WATCH_MS = 1000;
const RESTART_PAUSE_MS = 3000;
/** A job counts as crashing after this many failures in a row, until it has run for `STABLE_MS`. */
const CRASHES = 2;
const STABLE_MS = 60_000;
const GRACE_MS = 5000;
const STARTED = "started.json";
const EXIT_CODE = ".exit-code";
/** The shell outlives a request to stop, so that the job has its time to end. */
const NOTE_EXIT = `trap : TERM; "$0"; code=$?; echo $code >${EXIT_CODE}; exit $code`;

const started = z.object({
  digest: z.string(),
  at_ms: z.number(),
  /** Of the runs before this one, in a row. */
  failures: z.object({ count: z.int(), ending: z.string() }).optional(),
});
type Start = z.infer<typeof started>;

export interface JobHost {
  machine: Machine;
  paths: NodePaths;
  /** What tells a job where it runs. */
  env: Record<string, string>;
}

/** Stops the jobs that are no longer wanted as they run, and starts those that are new or have failed. */
export async function alignJobs(host: JobHost, jobs: SideJob[]): Promise<void> {
  const { machine } = host;
  const present = (await machine.listFolder(host.paths.jobs)) ?? [];
  const unwanted = present.filter((name) => !jobs.some((job) => job.name === name));
  await Promise.all([
    ...unwanted.map((name) => removeJob(machine, host.paths, name)),
    ...jobs.map((job) => alignJob(host, job)),
  ]);
}

export async function stopJobs(machine: Machine, paths: NodePaths, { graceful }: { graceful: boolean }): Promise<void> {
  const present = (await machine.listFolder(paths.jobs)) ?? [];
  await Promise.all(present.map((name) => removeJob(machine, paths, name, graceful ? GRACE_MS : 0)));
}

/** Throws for a job that fails at its start. Its output stays in its log, since it may hold its properties. */
export async function watchJobs({ machine, paths }: JobHost, jobs: SideJob[], nodeId: string): Promise<void> {
  for (const { name } of jobs) {
    const folder = join(paths.jobs, name);
    const watchEndsAtMs =
      performance.now() + WATCH_MS - Math.abs(Date.now() - ((await readStart(machine, folder))?.at_ms ?? 0));
    const runs = async (): Promise<boolean> => (await machine.readUnit(folder)).isRunning;
    while ((await runs()) && performance.now() < watchEndsAtMs) await sleep(25);
    if (await runs()) continue;
    const code = await exitCodeOf(machine, folder);
    if (code === 0) continue;
    throw new HowdahError("failed", "JobFailed", `The job ${name} beside ${nodeId} ${describeEnding(code)}.`, {
      hint: describeOutput(paths, name),
    });
  }
}

/** A warning for each job that keeps failing. */
export async function describeFailingJobs(
  machine: Machine,
  paths: NodePaths,
  { id, spec }: NodeRecord,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const { name } of spec.jobs) {
    const folder = join(paths.jobs, name);
    const start = await readStart(machine, folder);
    if (!start?.failures || start.failures.count < CRASHES || isStable(start.at_ms)) continue;
    if ((await exitCodeOf(machine, folder)) === 0) continue;
    const { count, ending } = start.failures;
    const history = `it has been restarted ${count} times, and last ${ending}`;
    warnings.push(`The job ${name} beside ${id} keeps failing: ${history}. ${describeOutput(paths, name)}`);
  }
  return warnings;
}

async function alignJob(host: JobHost, job: SideJob): Promise<void> {
  const { machine, paths, env } = host;
  const folder = join(paths.jobs, job.name);
  const digest = digestTree([job, env]);
  const earlier = await readStart(machine, folder);
  await machine.trimLog(logOf(paths, job.name));
  let failures: Start["failures"];
  if (earlier?.digest === digest) {
    const isAtRest = (await machine.readUnit(folder)).isRunning || (await exitCodeOf(machine, folder)) === 0;
    if (isAtRest || Math.abs(Date.now() - earlier.at_ms) < RESTART_PAUSE_MS) return;
    const before = isStable(earlier.at_ms) ? 0 : (earlier.failures?.count ?? 0);
    failures = { count: before + 1, ending: describeEnding(await exitCodeOf(machine, folder)) };
    // The record of its failures stays, so that the warning does not flicker with each restart.
    await machine.stopUnit(folder, { graceMs: GRACE_MS, scope: "tree" });
    await machine.remove(join(folder, "work"));
  } else {
    await removeJob(machine, paths, job.name);
  }
  await machine.makePassages(paths.folder, paths.jobs, folder, paths.jobLogs);
  const cwd = join(folder, "work");
  await machine.makePrivateFolders(cwd);
  const jobFolder = join(releaseFolder(machine.root, job.release), "jobs", job.name);
  await machine.startJob(folder, ["/bin/sh", "-c", NOTE_EXIT, join(jobFolder, "bin", "run")], {
    cwd,
    log: logOf(paths, job.name),
    env: { ...env, HOWDAH_JOB_DIR: jobFolder, HOWDAH_JOB_PROPERTIES: JSON.stringify(job.properties) },
  });
  await machine.putFile(join(folder, STARTED), JSON.stringify({ digest, at_ms: Date.now(), failures }));
}

async function removeJob(machine: Machine, paths: NodePaths, name: string, graceMs = GRACE_MS): Promise<void> {
  await machine.stopUnit(join(paths.jobs, name), { graceMs, scope: "tree" });
  await machine.remove(join(paths.jobs, name));
}

async function readStart(machine: Machine, folder: string): Promise<Start | null> {
  return started.safeParse(tryParseJson((await machine.readFile(join(folder, STARTED))) ?? "")).data ?? null;
}

async function exitCodeOf(machine: Machine, folder: string): Promise<number | null> {
  const text = await machine.readFile(join(folder, "work", EXIT_CODE));
  return text && /^\d+\n$/.test(text) ? Number(text) : null;
}

function isStable(startedAtMs: number): boolean {
  return Math.abs(Date.now() - startedAtMs) >= STABLE_MS;
}

function describeEnding(code: number | null): string {
  return code === null ? "was killed" : `exited with code ${code}`;
}

function describeOutput(paths: NodePaths, name: string): string {
  return `The operator finds its output in the node's folder, in ${relative(paths.folder, logOf(paths, name))}.`;
}

function logOf(paths: NodePaths, name: string): string {
  return join(paths.jobLogs, `${name}.log`);
}
