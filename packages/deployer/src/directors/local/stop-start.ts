// Stopping and starting a whole deployment. Nodes that an operator has stopped one by one keep their own mark.

import { idsOf, members } from "../../procedures/layout.ts";
import { startAll, waitUntilServing } from "../../procedures/run.ts";
import type { TaskContext } from "../director.ts";
import type { Deployment } from "./deployment.ts";
import { runOn } from "./procedure-access.ts";
import { stopRouters } from "./routers.ts";
import { stopNodes } from "./shutdown.ts";
import { stopSupervisor } from "./supervisor-process.ts";

/** One that fails is given back to the supervisor, so that it is never left half stopped. */
export async function stop(deployment: Deployment, task: TaskContext): Promise<void> {
  await setStopped(deployment, true, task);
  try {
    task.progress("Closing the address that apps use");
    await stopRouters(deployment);
    const isSingle = members(await deployment.read()).length === 1;
    task.progress(isSingle ? "Stopping the node" : "Stopping the standbys, then the primary");
    await stopNodes(deployment);
  } catch (error) {
    await setStopped(deployment, false, task);
    throw error;
  }
  await stopSupervisor(deployment.context, { onlyIfIdle: true });
}

export async function start(deployment: Deployment, task: TaskContext): Promise<void> {
  await setStopped(deployment, false, task);
  task.progress(members(await deployment.read()).length === 1 ? "Starting the node" : "Starting the nodes");
  // A host may have been lost meanwhile.
  const onHosts = members(await deployment.read()).filter(({ host }) => host);
  deployment.absences.tolerate(idsOf(onHosts), task.progress);
  for (const { id } of onHosts) deployment.absences.expectBack(id);
  await startAll(runOn(deployment, task));
  task.progress("Waiting for a primary");
  await waitUntilServing(runOn(deployment, task));
}

async function setStopped(deployment: Deployment, stopped: boolean, task: TaskContext): Promise<void> {
  task.signal.throwIfAborted();
  await deployment.change((record) => ({ ...record, stopped }));
}
