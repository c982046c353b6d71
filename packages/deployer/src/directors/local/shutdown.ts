import { rm } from "node:fs/promises";
import { servingPrimary } from "../../cluster/health.ts";
import { allDeployments } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { stopSupervisor } from "./supervisor-process.ts";
import { removeWorkshops } from "./upgrade/folders.ts";

/** Stops every node and router under a Director's folder, and keeps their data. No worker may be running. */
export async function stopAllDeployments(folder: string): Promise<void> {
  await stopSupervisor({ folder, user: null });
  const outcomes = await Promise.allSettled((await allDeployments({ folder, user: null })).map(stopDeployment));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
}

/** Standbys first, so that none of them is elected on the way down. */
export async function stopNodes(deployment: Deployment, last?: string): Promise<void> {
  const readings = await deployment.readNodes();
  const primaries = readings.filter(({ node, status }) => status?.mode === "master" || node.id === last);
  const isPrimary = (id: string): boolean => primaries.some(({ node }) => node.id === id);
  const ids = (await deployment.read()).nodes.map(({ id }) => id);
  // A standby that hangs would use up its grace while apps wait. With no primary, a silent node may be that.
  const silent = servingPrimary(readings) ? readings.filter(({ status }) => !status).map(({ node }) => node.id) : [];
  for (const group of [ids.filter((id) => !isPrimary(id)), ids.filter(isPrimary)]) {
    await Promise.all(group.map((id) => deployment.stopNode(id, silent.includes(id) ? 0 : undefined)));
  }
}

/** The record goes last, so that a crash leaves enough to finish with. */
export async function deleteDeployment(deployment: Deployment): Promise<void> {
  if (await deployment.find()) {
    const { nodes } = await deployment.change((record) => ({ ...record, deleting: true }));
    await removeWorkshops(deployment);
    await Promise.all([deployment.stopRouters(), ...nodes.map((node) => deployment.removeNode(node))]);
  }
  await rm(deployment.folder, { recursive: true, force: true });
  await stopSupervisor(deployment.site, { onlyIfIdle: true });
}

async function stopDeployment(deployment: Deployment): Promise<void> {
  if (!(await deployment.find())) return;
  await deployment.stopRouters();
  await stopNodes(deployment);
}
