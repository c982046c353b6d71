// Waits until the quorum rules let a node go down. Callers wait out an election first: see `awaitElection`.

import { HowdahError, nodeProgress } from "@howdah/contracts";
import { judgeTakeDown, needsSwitchover } from "@howdah/quorum";
import type { NodeReading } from "../../cluster/agents.ts";
import { describeCluster, servingPrimary, viewOf } from "../../cluster/health.ts";
import { primaryTermOf, switchOver } from "../../cluster/primary.ts";
import { waitOnCluster } from "../../cluster/waits.ts";
import type { TaskContext } from "../director.ts";
import type { Deployment } from "./deployment.ts";

/** A node that is merely restarting is back within this. */
const SPARE_TIMEOUT_MS = 10_000;

/** Returns once the cluster can do without the node, having switched over if it was the primary and may. */
export async function spare(deployment: Deployment, task: TaskContext, id: string): Promise<NodeReading[]> {
  const readings = await waitUntilSpare(deployment, task, id);
  const primary = servingPrimary(readings);
  if (!primary || !needsSwitchover(viewOf(readings), id)) return readings;
  task.progress(nodeProgress("switch-over", id));
  await switchOver(await deployment.agents(), null, { from: primaryTermOf(primary), signal: task.signal });
  return spare(deployment, task, id);
}

export function waitUntilSpare(deployment: Deployment, task: TaskContext, id: string): Promise<NodeReading[]> {
  const until = (readings: NodeReading[]): boolean =>
    judgeTakeDown(viewOf(readings), id, { electionIsOverdue: true }).step !== "wait";
  const wait = { what: "enough healthy nodes", until, standstillMs: SPARE_TIMEOUT_MS };
  return waitOnCluster(deployment, task, wait).catch(async () => {
    task.signal.throwIfAborted();
    const { problems } = describeCluster(await deployment.readNodes(), []);
    const message = `${id} was not taken down, because the majority needs it. ${problems.join(" ")}`;
    throw new HowdahError("refused", "MajorityNeedsNode", message);
  });
}
