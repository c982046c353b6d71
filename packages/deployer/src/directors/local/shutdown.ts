import { rm } from "node:fs/promises";
import { join } from "node:path";
import { stagingDirectory } from "@howdah/contracts";
import { exists } from "@howdah/host";
import { takeAllDown } from "../../procedures/run.ts";
import { type TaskContext, withoutOperation } from "../director.ts";
import { allDeployments } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { nodePaths } from "./layout.ts";
import { LocalMachines } from "./machines.ts";
import type { NodeRecord } from "./record.ts";
import { stopSupervisor } from "./supervisor-process.ts";

/** Stops every node and router under a Director's folder, and keeps their data. No worker may be running. */
export async function stopAllDeployments(folder: string): Promise<void> {
  await stopSupervisor({ folder, user: null });
  const outcomes = await Promise.allSettled((await allDeployments({ folder, user: null })).map(stopDeployment));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}

export function stopNodes(deployment: Deployment): Promise<void> {
  const machines = new LocalMachines(deployment, withoutOperation("stop"));
  return takeAllDown(machines, { takeDown: (id) => deployment.stopNode(id) });
}

/** The record goes last, so that a crash leaves enough to finish with. */
export async function deleteDeployment(deployment: Deployment, task: TaskContext): Promise<void> {
  if (await deployment.find()) {
    const { nodes } = await deployment.change((record) => ({ ...record, deleting: true }));
    const remove = (node: NodeRecord): Promise<void> =>
      clearStaging(deployment, node, task).then(() => deployment.removeNode(node));
    await Promise.all([deployment.stopRouters(), ...nodes.map(remove)]);
  }
  await rm(deployment.folder, { recursive: true, force: true });
  await stopSupervisor(deployment.site, { onlyIfIdle: true });
}

/** A PostgreSQL that ran there leaves shared memory and sockets outside the node's folder. A failure stops no delete. */
async function clearStaging(deployment: Deployment, node: NodeRecord, task: TaskContext): Promise<void> {
  const machines = new LocalMachines(deployment, task);
  for (const directory of stagingDirectory.options) {
    if (!(await exists(join(nodePaths(deployment.folder, node).store, directory)).catch(() => false))) continue;
    await machines.runTask(node.id, { kind: "clear", directory }).catch(() => {});
  }
}

async function stopDeployment(deployment: Deployment): Promise<void> {
  if (!(await deployment.find())) return;
  await deployment.stopRouters();
  await stopNodes(deployment);
}
