import { describeError, nodeProgress } from "@howdah/contracts";
import { needsSwitchover } from "@howdah/quorum";
import { type NodeReading, readNodes } from "../../cluster/agents.ts";
import { servingPrimary, viewOf } from "../../cluster/health.ts";
import { primaryTermOf, switchOver } from "../../cluster/primary.ts";
import { awaitElection, waitOnCluster } from "../../cluster/waits.ts";
import { changeNodes, nodeOf } from "../../procedures/layout.ts";
import type { TaskContext } from "../director.ts";
import type { Deployment } from "./deployment.ts";
import * as nodes from "./nodes.ts";
import { updateNode } from "./rolling-update.ts";

export async function stopNode(deployment: Deployment, id: string, task: TaskContext): Promise<void> {
  const agents = await deployment.agents();
  const readings = await readNodes(agents);
  const primary = servingPrimary(readings);
  if (primary && needsSwitchover(viewOf(readings), id)) {
    task.progress(nodeProgress("switch-over", id));
    await switchOver(agents, null, { from: primaryTermOf(primary), signal: task.signal }).catch((error: unknown) => {
      task.signal.throwIfAborted();
      task.progress(`No switchover: ${describeError(error)}`);
    });
  }
  task.progress(nodeProgress("stop", id));
  await setStopped(deployment, id, true, task);
  await nodes.stopNode(deployment, id);
}

export async function startNode(deployment: Deployment, id: string, task: TaskContext): Promise<void> {
  task.progress(nodeProgress("start", id));
  await setStopped(deployment, id, false, task);
  await nodes.startNode(deployment, id);
  await waitForAgent(deployment, id, task);
}

export async function recreateNode(deployment: Deployment, id: string, task: TaskContext): Promise<void> {
  const { spec, stopped } = nodeOf(await deployment.read(), id);
  await awaitElection(deployment, task);
  await updateNode(deployment, task, { id, spec, needed: "recreate" });
  if (!stopped) await waitForAgent(deployment, id, task);
}

async function waitForAgent(deployment: Deployment, id: string, task: TaskContext): Promise<void> {
  const until = (readings: NodeReading[]): boolean => readings.some(({ node, status }) => node.id === id && status);
  await waitOnCluster(deployment, task, { what: `the agent of ${id} to answer`, until, needs: [id] });
}

async function setStopped(deployment: Deployment, id: string, stopped: boolean, task: TaskContext): Promise<void> {
  task.signal.throwIfAborted();
  await deployment.change((record) => changeNodes(record, (node) => node.id === id && { stopped }));
}
