// The record names a restore's step before it begins, so after a crash that step is simply done again.
//
//   set-aside -> install -> trial -> clean-up        the old data goes only in the last step
//       |           |         |
//       |           +-> discard -> put-back          on any failure before it
//       +-------------------------^

import { HowdahError } from "@howdah/contracts";
import type { TaskContext } from "../../director.ts";
import type { Deployment } from "../deployment.ts";
import { runOnNodes } from "../node-tasks.ts";
import { changeNodes, type DeploymentRecord, members, type RestoreRecord } from "../record.ts";
import { holdNodes } from "../shutdown.ts";
import { publishRecord, waitForRouter, waitUntilHealthy } from "../waits.ts";

type Step = RestoreRecord["step"];

/** Goes forward from wherever the record stands, until the restored cluster has passed its trial. */
export async function swapIn(deployment: Deployment, restore: RestoreRecord, task: TaskContext): Promise<void> {
  const isAt = async (step: Step): Promise<boolean> => (await deployment.read()).restore?.step === step;
  if (await isAt("set-aside")) {
    task.progress("Stopping the nodes, and setting their data aside");
    await holdNodes(deployment);
    const disks = await runOnNodes(deployment, { kind: "inspect" }, task);
    if (disks.some(({ timeline }) => timeline >= restore.timeline)) {
      const message = "The instance failed over too often while its backup was being restored.";
      throw new HowdahError("failed", "ClusterMovedOn", message, { hint: "Restore again." });
    }
    await runOnNodes(deployment, { kind: "set-data-aside" }, task);
    await enter(deployment, "install", task);
  }
  if (await isAt("install")) {
    await runOnNodes(deployment, { kind: "activate-restore", leader: restore.node }, task);
    await enter(deployment, "trial", task, (record) => ({
      ...changeNodes(record, () => ({ stopped: false })),
      stopped: false,
    }));
  }
  if (await isAt("trial")) {
    const ids = members(await deployment.read()).map(({ id }) => id);
    task.progress("Starting on the restored data");
    await Promise.all([...ids.map((id) => deployment.startNode(id)), deployment.startRouter()]);
    await waitUntilHealthy(deployment, task, ids);
    await waitForRouter(deployment, task);
    await enter(deployment, "clean-up", task, (record) => ({ ...record, restored_by: restore.by }));
  }
}

/**
 * Ends a restore that the record holds: one past its trial is completed, any other is undone. Whatever is about to
 * change the nodes calls this first, in case a restore was given up halfway.
 */
export async function settleRestore(deployment: Deployment, task: TaskContext): Promise<void> {
  const { restore } = await deployment.read();
  if (!restore) return;
  if (restore.step === "clean-up") {
    await publishRecord(deployment, task, { skipSilent: true });
    task.progress("Removing the old data");
    await removeLeftovers(deployment, task);
    await deployment.change(({ restore: _, ...record }) => record);
    return;
  }
  task.progress("Putting the old data back");
  if (restore.step !== "set-aside" && restore.step !== "put-back") {
    await enter(deployment, "discard", task);
    await Promise.all(members(await deployment.read()).map(({ id }) => deployment.stopNode(id, 0)));
    await runOnNodes(deployment, { kind: "discard-restored-data" }, task);
  }
  await enter(deployment, "put-back", task);
  await holdNodes(deployment);
  await runOnNodes(deployment, { kind: "put-data-back" }, task);
  await runOnNodes(deployment, { kind: "clear", directory: "restoring" }, task);
  await deployment.change(({ restore: _, ...record }) => ({
    ...changeNodes(record, ({ id }) => ({ stopped: restore.stopped_nodes.includes(id) })),
    stopped: restore.was_stopped,
  }));
}

/** Removes the data that was set aside, and what was staged. */
export async function removeLeftovers(deployment: Deployment, task: TaskContext): Promise<void> {
  await runOnNodes(deployment, { kind: "commit-restore" }, task);
  await runOnNodes(deployment, { kind: "clear", directory: "restoring" }, task);
}

async function enter(
  deployment: Deployment,
  step: Step,
  task: TaskContext,
  also = (record: DeploymentRecord): DeploymentRecord => record,
): Promise<void> {
  task.signal.throwIfAborted();
  await deployment.change((record) =>
    also(record.restore ? { ...record, restore: { ...record.restore, step } } : record),
  );
}
