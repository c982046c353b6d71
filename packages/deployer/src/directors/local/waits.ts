// Waiting on a cluster. Time runs out only when nothing moves, since a clone may rightly take hours.

import { setTimeout as sleep } from "node:timers/promises";
import { HowdahError } from "@howdah/contracts";
import { isListening, waitFor } from "@howdah/host";
import { isMajority } from "@howdah/quorum";
import type { NodeReading } from "../../cluster/agents.ts";
import { describeCluster, nodeProblem, type Primary, servingPrimary } from "../../cluster/health.ts";
import type { TaskContext } from "../director.ts";
import { startFailure } from "./absences.ts";
import { agentConfigOf } from "./configs.ts";
import { lastWords } from "./daemons.ts";
import type { Deployment } from "./deployment.ts";
import { routerPaths } from "./layout.ts";
import { quorumNodes } from "./record.ts";

const STANDSTILL_MS = 45_000;
/** For a node that keeps moving and never arrives, as when apps write faster than it replays. */
const LONGEST_WAIT_MS = 24 * 3600_000;
const ELECTION_MS = 10_000;
/** An agent gives a reload up when its PostgreSQL hangs or exits in the middle. */
const RELOAD_AGAIN_MS = 3000;
const RELOAD_STUCK_MS = 8000;

export interface Wait {
  /** Completes "Gave up waiting for ...". */
  what: string;
  until(readings: NodeReading[]): boolean;
  /** The nodes that must work for it. The wait ends early when one of them cannot start. */
  needs?: string[];
  standstillMs?: number;
}

export async function waitOnCluster(deployment: Deployment, task: TaskContext, wait: Wait): Promise<NodeReading[]> {
  const { what, until, needs = [], standstillMs = STANDSTILL_MS } = wait;
  const startedAtMs = performance.now();
  let movedAtMs = startedAtMs;
  let before = "";
  for (;;) {
    task.signal.throwIfAborted();
    const readings = await deployment.readNodes();
    if (until(readings)) return readings;
    const needed = readings.filter(({ node }) => needs.includes(node.id) && !deployment.absences.has(node.id));
    for (const reading of needed) assertWorks(reading);

    const now = positionsOfStragglers(needed, servingPrimary(readings));
    const isBusy = needed.some(({ status }) => status?.busy && !status.failure);
    if (now !== before || isBusy) movedAtMs = performance.now();
    before = now;
    if (performance.now() - movedAtMs > standstillMs || performance.now() - startedAtMs > LONGEST_WAIT_MS) {
      const { problems } = describeCluster(readings, []);
      throw new HowdahError("failed", "ClusterStuck", [`Gave up waiting for ${what}.`, ...problems].join(" "));
    }
    await sleep(Math.min((isBusy ? 120 : 40) + (performance.now() - startedAtMs) / 100, 1000));
  }
}

/** Until a primary serves, and each of these nodes is that primary, streams from it, or is stopped or absent. */
export function waitUntilHealthy(deployment: Deployment, task: TaskContext, ids: string[]): Promise<NodeReading[]> {
  const until = (readings: NodeReading[]): boolean => {
    const primary = servingPrimary(readings);
    const needed = readings.filter(
      ({ node }) => ids.includes(node.id) && !node.stopped && !deployment.absences.has(node.id),
    );
    return primary !== null && needed.every((reading) => nodeProblem(reading, primary) === null);
  };
  return waitOnCluster(deployment, task, { what: `${ids.join(", ")} to be healthy`, until, needs: ids });
}

/** Returns at once for a deployment that cannot serve as it is recorded. */
export async function waitUntilServing(deployment: Deployment, task: TaskContext): Promise<void> {
  const record = await deployment.read();
  const running = record.nodes.filter(({ membership, stopped }) => membership === "voter" && !stopped);
  if (
    record.deleting ||
    record.stopped ||
    record.restore ||
    record.recovery ||
    (record.upgrade && record.upgrade.step !== "opened") ||
    record.bootstrap_node_id !== null ||
    !isMajority(quorumNodes(record), (node) => running.includes(node))
  )
    return;
  await waitUntilHealthy(
    deployment,
    task,
    running.map(({ id }) => id),
  );
  await waitForRouter(deployment, task);
}

/** Reads the nodes, after any election that is under way: during one, every node would look as if none needed it. */
export function awaitElection(deployment: Deployment, task: TaskContext): Promise<NodeReading[]> {
  const deadlineMs = performance.now() + ELECTION_MS;
  const until = (readings: NodeReading[]): boolean =>
    readings.length === 1 || servingPrimary(readings) !== null || performance.now() > deadlineMs;
  return waitOnCluster(deployment, task, { what: "an election", until });
}

/** Returns once every agent that runs acts on what the record says now. One that is absent will when it returns. */
export async function publishRecord(
  deployment: Deployment,
  task: TaskContext,
  { skipSilent = false } = {},
): Promise<NodeReading[]> {
  const record = await deployment.read();
  const digests = new Map(record.nodes.map((node) => [node.id, agentConfigOf(deployment.folder, record, node).digest]));
  const startedAtMs = performance.now();
  const toldAtMs = new Map<string, number>();
  const isCurrent = async ({ node, status }: NodeReading): Promise<boolean> => {
    // One that does not run reads its config when it starts.
    if (!status && node.local?.agentPid === null) return true;
    const hasIt = status?.config_digest === digests.get(node.id);
    deployment.absences.setStuck(node.id, !hasIt && performance.now() - startedAtMs > RELOAD_STUCK_MS);
    if (hasIt) return true;
    const isAbsent = deployment.absences.has(node.id);
    // One that is silent and not yet absent may be starting, and would die of the signal.
    if (!status && !isAbsent) return skipSilent;
    if (performance.now() - (toldAtMs.get(node.id) ?? Number.NEGATIVE_INFINITY) > RELOAD_AGAIN_MS) {
      await deployment.reloadNode(node.id);
      toldAtMs.set(node.id, performance.now());
    }
    return isAbsent;
  };
  let behind: string[] = [];
  const allCurrent = async (): Promise<NodeReading[] | false> => {
    const readings = await deployment.readNodes();
    const current = await Promise.all(readings.map(isCurrent));
    behind = readings.filter((_, index) => !current[index]).map(({ node }) => node.id);
    return behind.length === 0 && readings;
  };
  await deployment.startRouter();
  return waitFor(allCurrent, {
    timeoutMs: STANDSTILL_MS,
    intervalMs: 10,
    signal: task.signal,
    onTimeout: () => new HowdahError("failed", "ClusterStuck", `${behind.join(", ")} did not take the new settings.`),
  });
}

export async function waitForRouter(deployment: Deployment, task: TaskContext): Promise<void> {
  const { host, router } = await deployment.read();
  const answers = async (): Promise<boolean> => {
    const cause = await lastWords(routerPaths(deployment.folder).folder);
    if (cause) throw new HowdahError("failed", "RouterFailed", `The router does not start: ${cause}`);
    return isListening(host, router.port);
  };
  await waitFor(answers, {
    timeoutMs: STANDSTILL_MS,
    signal: task.signal,
    onTimeout: () => new HowdahError("failed", "RouterFailed", "The router does not answer."),
  });
}

/** Healthy standbys move with every write, which says nothing about the nodes that are waited for. */
function positionsOfStragglers(readings: NodeReading[], primary: Primary | null): string {
  const hasCaughtUp = (id: string): boolean => !!primary?.status.standbys.some((it) => it.id === id && it.caught_up);
  const stragglers = readings.filter(({ node, status }) => status?.mode === "standby" && !hasCaughtUp(node.id));
  return stragglers.map(({ status }) => status?.lsn).join();
}

/** Throws for a node that waiting will not cure. */
export function assertWorks(reading: NodeReading): void {
  const { node, status } = reading;
  const failure = status?.failure;
  if (failure?.task === "reload") {
    throw new HowdahError(
      "failed",
      "NodeFailed",
      `With its new settings, ${node.id} refuses sessions: ${failure.cause}`,
    );
  }
  const cause = startFailure(reading);
  if (cause && !node.stopped) throw new HowdahError("failed", "NodeFailed", `${node.id} does not start: ${cause}`);
}
