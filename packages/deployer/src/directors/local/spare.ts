// No node is taken down while the majority needs it.
import { HowdahError, hasVote } from "@howdah/contracts";
import type { NodeReading } from "../../cluster/agents.ts";
import { describeCluster, nodeProblem, servingPrimary, staysInOffice } from "../../cluster/health.ts";
import { officeOf, switchOver } from "../../cluster/primary.ts";
import type { TaskContext } from "../director.ts";
import type { Deployment } from "./deployment.ts";
import { waitOnCluster } from "./waits.ts";

/** A node that is merely restarting is back within this. */
const SPARE_TIMEOUT_MS = 10_000;

/** Returns once the cluster can do without the node, having switched over if it was the primary and may. */
export async function spare(deployment: Deployment, task: TaskContext, id: string): Promise<NodeReading[]> {
  const readings = await waitUntilSpare(deployment, task, id);
  const primary = servingPrimary(readings);
  if (readings.length === 1 || primary?.node.id !== id || staysInOffice(primary)) return readings;
  task.progress(`Switching over from ${id}`);
  await switchOver(await deployment.agents(), null, { from: officeOf(primary), signal: task.signal });
  return spare(deployment, task, id);
}

export function waitUntilSpare(deployment: Deployment, task: TaskContext, id: string): Promise<NodeReading[]> {
  const until = (readings: NodeReading[]): boolean => canSpare(readings, id);
  const wait = { what: "enough healthy nodes", until, standstillMs: SPARE_TIMEOUT_MS };
  return waitOnCluster(deployment, task, wait).catch(async () => {
    task.signal.throwIfAborted();
    const { problems } = describeCluster(await deployment.readNodes(), []);
    const message = `${id} was not taken down, because the majority needs it. ${problems.join(" ")}`;
    throw new HowdahError("refused", "MajorityNeedsNode", message);
  });
}

/** The serving primary, and the standbys that stream from it. */
export function workingNodes(readings: NodeReading[]): string[] {
  const primary = servingPrimary(readings);
  return readings.filter((reading) => primary && nodeProblem(reading, primary) === null).map(({ node }) => node.id);
}

function canSpare(all: NodeReading[], id: string): boolean {
  const readings = all.filter(({ node }) => hasVote(node));
  const primary = servingPrimary(readings);
  const working = workingNodes(readings);
  const isFit = (other: string): boolean =>
    other !== id && (primary?.node.id !== id || primary.status.standbys.some((it) => it.id === other && it.caught_up));
  return readings.length === 1 || !working.includes(id) || working.filter(isFit).length > readings.length / 2;
}
