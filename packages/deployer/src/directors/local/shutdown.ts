import { stagingDirectory } from "@howdah/contracts";
import { allEnded, takeAllDown } from "../../procedures/run.ts";
import { type TaskContext, withoutOperation } from "../director.ts";
import { allDeployments } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { discardFromHost } from "./hosts/leftovers.ts";
import { readRegistry } from "./hosts/registry.ts";
import { stopRepositoryHost } from "./hosts/repository-host.ts";
import { disconnect } from "./hosts/ssh.ts";
import { forgetPatches } from "./hosts/stemcells.ts";
import { thisMachine } from "./machine.ts";
import { removeNode, stopNode } from "./nodes.ts";
import { nodePaths } from "./paths.ts";
import { LocalMachines } from "./procedure-access.ts";
import type { NodeRecord } from "./record.ts";
import { stopRouter, stopRouters } from "./routers.ts";
import { stopSupervisor } from "./supervisor-process.ts";

/** Stops every node and router on the control plane's machine, and keeps their data. No worker may be running. */
export async function stopAllDeployments(folder: string): Promise<void> {
  const context = { folder, user: null };
  await stopSupervisor(context);
  const outcomes = await Promise.allSettled((await allDeployments(context)).map(stopDeployment));
  await Promise.all((await readRegistry(context)).hosts.map((host) => disconnect(context, host)));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}

export function stopNodes(deployment: Deployment): Promise<void> {
  const machines = new LocalMachines(deployment, withoutOperation("stop"));
  return takeAllDown(machines, { takeDown: (id) => stopNode(deployment, id) });
}

/** The record goes last, so that a crash leaves enough to finish with. */
export async function deleteDeployment(deployment: Deployment, task: TaskContext): Promise<void> {
  if (await deployment.find()) {
    const { nodes, router } = await deployment.change((record) => ({ ...record, deleting: true }));
    const remove = (node: NodeRecord): Promise<void> =>
      clearStaging(deployment, node, task).then(() => removeNode(deployment, node));
    await Promise.all([stopRouters(deployment), stopRepositoryHost(deployment), ...nodes.map(remove)]);
    const { hosts } = await readRegistry(deployment.context);
    if (router.runs_on)
      await allEnded(hosts.map((host) => discardFromHost(deployment.context, host, { deployment: deployment.name })));
    await forgetPatches(deployment.context, deployment.name);
  }
  await thisMachine(deployment.context).remove(deployment.folder);
  await stopSupervisor(deployment.context, { onlyIfIdle: true });
}

/** A PostgreSQL that ran there leaves shared memory and sockets outside the node's folder. A failure stops no delete. */
async function clearStaging(deployment: Deployment, node: NodeRecord, task: TaskContext): Promise<void> {
  const machines = new LocalMachines(deployment, task);
  const present = await deployment
    .machineOn(node.host)
    .listFolder(nodePaths(deployment.folder, node).store)
    .catch(() => null);
  for (const directory of stagingDirectory.options.filter((name) => present?.includes(name))) {
    await machines.runTask(node.id, { kind: "clear", directory }).catch(() => {});
  }
}

async function stopDeployment(deployment: Deployment): Promise<void> {
  const record = await deployment.find();
  if (!record) return;
  await stopRouter(deployment, null);
  if (!record.router.runs_on) return stopNodes(deployment);
  await stopRepositoryHost(deployment);
  for (const { id } of record.nodes.filter(({ host }) => !host)) await stopNode(deployment, id);
}
