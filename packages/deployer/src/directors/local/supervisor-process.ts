// The control plane's part in supervision: it keeps its machine's one supervisor running, for as long as a deployment should run.
// Every worker does this. They share a lock, so none has to be chosen, and none is missed when it dies.

import { mkdir, readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "@howdah/contracts";
import {
  HangDetector,
  type Logger,
  NODE_FLAGS,
  processIdentity,
  readIfPresent,
  readJson,
  signalProcess,
  writeDurably,
} from "@howdah/host";
import { members } from "../../procedures/layout.ts";
import { waitUntilServing } from "../../procedures/run.ts";
import { type Supervision, withoutOperation } from "../director.ts";
import { allDeployments, allRecords } from "./allocate.ts";
import type { DirectorContext } from "./context.ts";
import { withLock } from "./context.ts";
import { currentDaemon, forgetDaemons, startDaemon, stopDaemonGroups } from "./daemons.ts";
import { Deployment } from "./deployment.ts";
import { servedLocation } from "./hosts/repository-host.ts";
import { startNode } from "./nodes.ts";
import { supervisorPaths } from "./paths.ts";
import { runOn } from "./procedure-access.ts";
import { startRouter } from "./routers.ts";

const LOOK_MS = 1000;
const SETTLE_MS = 20_000;
/** The shell starts the supervisor again when it crashes or is killed, unless its folder has been removed. */
const RESTART_LOOP = 'until "$@" || ! test -e "$0"; do sleep 1; done';

/** `bundle` is the path of this build's supervisor. */
export function supervise(context: DirectorContext, bundle: string, log: Logger): Supervision {
  const stopping = new AbortController();
  const { signal } = stopping;
  const report = (error: unknown): void => {
    if (!signal.aborted) log.error(`Cannot supervise the nodes: ${describeError(error)}`);
  };
  const keepRunning = async (): Promise<void> => {
    const killIfHung = hangWatcher(context, log);
    let isInstalled = false;
    while (!signal.aborted) {
      try {
        if (!isInstalled) await install({ ...context, signal }, bundle);
        isInstalled = true;
        await startSupervisor({ ...context, signal });
        await killIfHung();
      } catch (error) {
        report(error);
      }
      await sleep(LOOK_MS, null, { signal }).catch(() => {});
    }
  };
  const running = keepRunning();
  const started = allDeployments({ ...context, signal }).then((all) =>
    Promise.all(all.map((deployment) => startAtOnce(deployment).catch(report))),
  );

  const settle = async (): Promise<void> => {
    await started;
    const patience = new AbortController();
    void sleep(SETTLE_MS, null, { signal, ref: false })
      .catch(() => {})
      .then(() => patience.abort());
    const task = withoutOperation("start", patience.signal);
    // Nodes on hosts have not waited for the control plane, which may be needed to replace a host that is down.
    const here = [...(await allRecords(context))].filter(([, { router }]) => !router.runs_on);
    await Promise.allSettled(here.map(([name]) => waitUntilServing(runOn(new Deployment(context, name), task))));
  };
  return {
    settled: settle().catch(report),
    async stop() {
      stopping.abort();
      await Promise.allSettled([running, started]);
    },
  };
}

export function stopSupervisor(context: DirectorContext, { onlyIfIdle = false } = {}): Promise<void> {
  return withLock(context, "supervisor", async () => {
    if (!onlyIfIdle || !(await hasWork(context))) await kill(context);
  });
}

async function hasWork(context: DirectorContext): Promise<boolean> {
  for (const deployment of await allDeployments(context)) {
    const record = await deployment.find().catch(() => null);
    if (!record?.stopped && record?.router.runs_on !== "hosts") return true;
    if (record && servedLocation(record)) return true;
  }
  return false;
}

/** It may be killed at any point: what it starts is on record before it runs. */
async function kill({ folder }: DirectorContext): Promise<void> {
  await stopDaemonGroups(supervisorPaths(folder).folder, 0);
  await forgetDaemons(supervisorPaths(folder).folder);
}

/**
 * The supervisor runs from a copy, which outlives the package. It writes the nodes' configs, so one of another build is
 * replaced at once. So is one on another Node.js, whose path may be gone.
 */
async function install(context: DirectorContext, bundle: string): Promise<void> {
  const { folder, program } = supervisorPaths(context.folder);
  const content = `${await readFile(bundle, "utf8")}// For ${JSON.stringify(process.execPath)} ${process.version}\n`;
  await withLock(context, "supervisor", async () => {
    if ((await readIfPresent(program)) === content) return;
    await kill(context);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeDurably(program, content);
  });
}

async function startSupervisor(context: DirectorContext): Promise<void> {
  const { folder, program } = supervisorPaths(context.folder);
  const isDue = async (): Promise<boolean> =>
    (await currentDaemon(folder)).state !== "running" && (await hasWork(context));
  if (!(await isDue())) return;
  await withLock(context, "supervisor", async () => {
    if (!(await isDue())) return;
    // It may have outlived its shell.
    await kill(context);
    const command = [process.execPath, ...NODE_FLAGS, program, "--folder", context.folder];
    await startDaemon(folder, ["/bin/sh", "-c", RESTART_LOOP, program, ...command]);
  });
}

function hangWatcher({ folder }: DirectorContext, log: Logger): () => Promise<void> {
  let watched: { pid: number; detector: HangDetector } | null = null;
  return async () => {
    const supervisor = await readJson(supervisorPaths(folder).identity, processIdentity).catch(() => null);
    if (!supervisor || (await currentDaemon(supervisorPaths(folder).folder)).state !== "running") return;
    if (watched?.pid !== supervisor.pid) watched = { pid: supervisor.pid, detector: new HangDetector(supervisor.pid) };
    // It sleeps between its rounds, so there is nothing to ask.
    if (!watched.detector.hangs(async () => false)) return;
    log.warn("Killing the supervisor, which hangs.");
    signalProcess(supervisor, "SIGKILL");
  };
}

/** After a reboot or `howdah down`, so that the nodes do not wait for the supervisor's own start. */
async function startAtOnce(deployment: Deployment): Promise<void> {
  const record = await deployment.find();
  if (!record || record.router.runs_on === "hosts") return;
  const nodes = members(record).filter(({ host }) => !host);
  await Promise.all([...nodes.map(({ id }) => startNode(deployment, id)), startRouter(deployment, null)]);
}
