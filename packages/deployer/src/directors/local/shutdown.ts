import { rm } from "node:fs/promises";
import { join } from "node:path";
import { stagingDirectory } from "@howdah/contracts";
import { exists } from "@howdah/host";
import { servingPrimary } from "../../cluster/health.ts";
import { allDeployments } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { nodePaths } from "./layout.ts";
import { runTask } from "./node-tasks.ts";
import type { NodeRecord } from "./record.ts";
import { stopSupervisor } from "./supervisor-process.ts";

/** Stops every node and router under a Director's folder, and keeps their data. No worker may be running. */
export async function stopAllDeployments(folder: string): Promise<void> {
  await stopSupervisor({ folder, user: null });
  const outcomes = await Promise.allSettled((await allDeployments({ folder, user: null })).map(stopDeployment));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}

export function stopNodes(deployment: Deployment): Promise<void> {
  return standbysFirst(deployment, (id) => deployment.stopNode(id));
}

/** `last` counts as a primary. */
export function holdNodes(deployment: Deployment, last?: string): Promise<void> {
  return standbysFirst(deployment, (id) => deployment.holdNode(id), last);
}

/** So that no standby is elected on the way down. */
async function standbysFirst(
  deployment: Deployment,
  takeDown: (id: string) => Promise<void>,
  last?: string,
): Promise<void> {
  const readings = await deployment.readNodes();
  const primaries = readings.filter(({ node, status }) => status?.mode === "master" || node.id === last);
  const isPrimary = (id: string): boolean => primaries.some(({ node }) => node.id === id);
  const ids = (await deployment.read()).nodes.map(({ id }) => id);
  // A standby that hangs would use up its grace while apps wait. With no primary, a silent node may be that.
  const silent = servingPrimary(readings) ? readings.filter(({ status }) => !status).map(({ node }) => node.id) : [];
  for (const group of [ids.filter((id) => !isPrimary(id)), ids.filter(isPrimary)]) {
    await Promise.all(group.map((id) => (silent.includes(id) ? deployment.stopNode(id, 0) : takeDown(id))));
  }
}

/** The record goes last, so that a crash leaves enough to finish with. */
export async function deleteDeployment(deployment: Deployment): Promise<void> {
  if (await deployment.find()) {
    const { nodes } = await deployment.change((record) => ({ ...record, deleting: true }));
    const remove = (node: NodeRecord): Promise<void> =>
      clearStaging(deployment, node).then(() => deployment.removeNode(node));
    await Promise.all([deployment.stopRouters(), ...nodes.map(remove)]);
  }
  await rm(deployment.folder, { recursive: true, force: true });
  await stopSupervisor(deployment.site, { onlyIfIdle: true });
}

/** A PostgreSQL that ran there leaves shared memory and sockets outside the node's folder. A failure stops no delete. */
async function clearStaging(deployment: Deployment, node: NodeRecord): Promise<void> {
  const context = { signal: deployment.site.signal ?? new AbortController().signal };
  for (const directory of stagingDirectory.options) {
    if (!(await exists(join(nodePaths(deployment.folder, node).store, directory)).catch(() => false))) continue;
    await runTask(deployment, node.id, { kind: "clear", directory }, context).catch(() => {});
  }
}

async function stopDeployment(deployment: Deployment): Promise<void> {
  if (!(await deployment.find())) return;
  await deployment.stopRouters();
  await stopNodes(deployment);
}
