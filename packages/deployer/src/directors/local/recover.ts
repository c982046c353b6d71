// The steps that docs/failover.md gives for recovering by hand. The agents do the rest when they find the new locks.
import { join } from "node:path";
import { HowdahError } from "@howdah/contracts";
import { exists } from "@howdah/host";
import type { Recovery, TaskContext } from "../director.ts";
import { copyAside, copyName } from "./copy-aside.ts";
import { startAll } from "./deploy.ts";
import type { Deployment } from "./deployment.ts";
import { nodePaths } from "./layout.ts";
import { promisedTerm, resetLocks } from "./locks.ts";
import { changeNodes, type DeploymentRecord, members, nodeOf } from "./record.ts";
import { uploadReadyWal } from "./repository.ts";
import { stopNodes } from "./shutdown.ts";
import { waitForRouter, waitUntilHealthy } from "./waits.ts";

export async function recover(
  deployment: Deployment,
  recovery: Recovery,
  task: TaskContext,
): Promise<{ copy: string }> {
  const { node: id, highestTerm } = recovery;
  const before = await deployment.read();
  const { data } = nodePaths(deployment.folder, nodeOf(before, id));
  const copy = copyName(data, "bkp", task.contextId);
  // One that a flip has left stopped holds lost writes of which there is no copy.
  const letRun = (record: DeploymentRecord): DeploymentRecord =>
    changeNodes(record, ({ id, membership }) => ({
      stopped: membership === "secondary" && nodeOf(before, id).stopped,
    }));
  if (before.recovered_by !== task.contextId) {
    if (nodeOf(before, id).membership === "secondary") {
      const hint = 'Choose a node of the primary site, or run "howdah site flip".';
      throw new HowdahError("refused", "SecondaryNode", `${id} is in the secondary site.`, { hint });
    }
    if (!(await exists(join(data, "PG_VERSION")))) {
      throw new HowdahError("refused", "NodeEmpty", `${id} has no data.`, { hint: "Choose a node that has." });
    }
    task.signal.throwIfAborted();
    task.progress("Stopping the standbys, then the primary");
    await deployment.change((record) => changeNodes(record, () => ({ stopped: true })));
    await stopNodes(deployment, id);
    try {
      if (highestTerm !== null) await assertNoLaterTerm(deployment, before, highestTerm);
      task.progress(`Copying the data of ${id} to ${copy}`);
      await copyAside(deployment, data, copy, task.signal);
    } catch (error) {
      task.signal.throwIfAborted();
      await deployment.change(letRun);
      throw error;
    }
    // Only now is it certain whose WAL will live on.
    await uploadReadyWal(deployment, id, task);
    task.signal.throwIfAborted();
    task.progress(`Resetting the locks to name ${id}`);
    await resetLocks(deployment, id);
    await deployment.change((record) => ({ ...letRun(record), recovered_by: task.contextId }));
  }
  task.progress(`Starting ${id}, then the standbys`);
  await deployment.startNode(id);
  await startAll(deployment);
  task.progress("Checking replication");
  await waitUntilHealthy(
    deployment,
    task,
    members(before).map((node) => node.id),
  );
  await waitForRouter(deployment, task);
  return { copy };
}

async function assertNoLaterTerm(deployment: Deployment, record: DeploymentRecord, highestTerm: number): Promise<void> {
  for (const node of members(record)) {
    const term = await promisedTerm(deployment, node);
    if (term <= highestTerm) continue;
    const message = `${node.id} has reached term ${term} since the recovery was asked for, so it was called off.`;
    throw new HowdahError("refused", "ClusterMovedOn", message, {
      hint: 'The nodes start again with their data. See "howdah status", and recover again if need be.',
    });
  }
}
