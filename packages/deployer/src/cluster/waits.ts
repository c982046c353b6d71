// Waiting on a cluster. Time runs out only when nothing moves, since a clone may rightly take hours.
import { setTimeout as sleep } from "node:timers/promises";
import { HowdahError } from "@howdah/contracts";
import type { TaskContext } from "../directors/director.ts";
import { type Absences, startFailure } from "./absences.ts";
import type { NodeReading, Primary } from "./agents.ts";
import { describeCluster, nodeProblem, servingPrimary } from "./health.ts";

const STANDSTILL_MS = 45_000;
/** For a node that keeps moving and never arrives, as when apps write faster than it replays. */
const LONGEST_WAIT_MS = 24 * 3600_000;
const ELECTION_MS = 10_000;

export interface WatchedNodes {
  readonly absences: Absences;
  readNodes(): Promise<NodeReading[]>;
}

export interface Wait {
  /** Completes "Gave up waiting for ...". */
  what: string;
  until(readings: NodeReading[]): boolean;
  /** The nodes that must work for it. The wait ends early when one of them cannot start. */
  needs?: string[];
  standstillMs?: number;
}

export async function waitOnCluster(nodes: WatchedNodes, task: TaskContext, wait: Wait): Promise<NodeReading[]> {
  const { what, until, needs = [], standstillMs = STANDSTILL_MS } = wait;
  const startedAtMs = performance.now();
  let movedAtMs = startedAtMs;
  let before = "";
  for (;;) {
    task.signal.throwIfAborted();
    const readings = await nodes.readNodes();
    if (until(readings)) return readings;
    const needed = readings.filter(({ node }) => needs.includes(node.id) && !nodes.absences.has(node.id));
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
export function waitUntilHealthy(nodes: WatchedNodes, task: TaskContext, ids: string[]): Promise<NodeReading[]> {
  const until = (readings: NodeReading[]): boolean => {
    const primary = servingPrimary(readings);
    const needed = readings.filter(
      ({ node }) => ids.includes(node.id) && !node.stopped && !nodes.absences.has(node.id),
    );
    return primary !== null && needed.every((reading) => nodeProblem(reading, primary) === null);
  };
  return waitOnCluster(nodes, task, { what: `${ids.join(", ")} to be healthy`, until, needs: ids });
}

/** Reads the nodes, after any election that is under way: during one, every node would look as if none needed it. */
export function awaitElection(nodes: WatchedNodes, task: TaskContext): Promise<NodeReading[]> {
  const deadlineMs = performance.now() + ELECTION_MS;
  const until = (readings: NodeReading[]): boolean =>
    readings.length === 1 || servingPrimary(readings) !== null || performance.now() > deadlineMs;
  return waitOnCluster(nodes, task, { what: "an election", until });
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
