import { describeError } from "@howdah/contracts";
import { type NodeReading, readNodes } from "../../cluster/agents.ts";
import { servingPrimary } from "../../cluster/health.ts";
import { switchOver } from "../../cluster/primary.ts";
import type { TaskContext } from "../director.ts";
import type { Deployment } from "./deployment.ts";
import { changeNodes, nodeOf } from "./record.ts";
import { updateNode } from "./rolling-update.ts";
import { waitOnCluster } from "./waits.ts";

export async function stopNode(deployment: Deployment, id: string, task: TaskContext): Promise<void> {
  const agents = await deployment.agents();
  if (agents.nodes.length > 1 && servingPrimary(await readNodes(agents))?.node.id === id) {
    task.progress(`Switching over from ${id}`);
    await switchOver(agents, null).catch((error: unknown) => task.progress(`No switchover: ${describeError(error)}`));
  }
  task.progress(`Stopping node ${id}`);
  await setStopped(deployment, id, true, task);
  await deployment.stopNode(id);
}

export async function startNode(deployment: Deployment, id: string, task: TaskContext): Promise<void> {
  task.progress(`Starting node ${id}`);
  await setStopped(deployment, id, false, task);
  await deployment.startNode(id);
  const until = (readings: NodeReading[]): boolean => readings.some(({ node, status }) => node.id === id && status);
  await waitOnCluster(deployment, task, { what: `the agent of ${id} to answer`, until, needs: [id] });
}

export async function recreateNode(deployment: Deployment, id: string, task: TaskContext): Promise<void> {
  const { spec } = nodeOf(await deployment.read(), id);
  await updateNode(deployment, task, { id, spec, needed: "recreate" });
}

async function setStopped(deployment: Deployment, id: string, stopped: boolean, task: TaskContext): Promise<void> {
  task.signal.throwIfAborted();
  await deployment.change((record) => changeNodes(record, (node) => node.id === id && { stopped }));
}
