// The record names a restore's step before it begins, so after a crash that step is simply done again.
//
//   set-aside -> install -> trial -> clean-up        the old data goes only in the last step
//       |           |         |
//       |           +-> discard -> put-back          on any failure before it
//       +-------------------------^
import { HowdahError } from "@howdah/contracts";
import type { TaskContext } from "../../director.ts";
import type { Deployment } from "../deployment.ts";
import { resetLocks } from "../locks.ts";
import { changeNodes, type DeploymentRecord, members, type RestoreRecord } from "../record.ts";
import { stopNodes } from "../shutdown.ts";
import { publishRecord, waitForRouter, waitUntilHealthy } from "../waits.ts";
import {
  discardNewData,
  highestTimeline,
  putNewDataIn,
  putOldDataBack,
  removeOldData,
  removeStagedData,
  setOldDataAside,
} from "./folders.ts";

type Step = RestoreRecord["step"];

/** Goes forward from wherever the record stands, until the restored cluster has passed its trial. */
export async function swapIn(deployment: Deployment, restore: RestoreRecord, task: TaskContext): Promise<void> {
  const isAt = async (step: Step): Promise<boolean> => (await deployment.read()).restore?.step === step;
  if (await isAt("set-aside")) {
    task.progress("Stopping the nodes, and setting their data aside");
    await stopNodes(deployment);
    if ((await highestTimeline(deployment)) >= restore.timeline) {
      const message = "The instance failed over too often while its backup was being restored.";
      throw new HowdahError("failed", "ClusterMovedOn", message, { hint: "Restore again." });
    }
    task.signal.throwIfAborted();
    await setOldDataAside(deployment);
    await enter(deployment, "install", task);
  }
  if (await isAt("install")) {
    await putNewDataIn(deployment);
    await resetLocks(deployment, restore.node);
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
    await removeOldData(deployment);
    await removeStagedData(deployment);
    await deployment.change(({ restore: _, ...record }) => record);
    return;
  }
  task.progress("Putting the old data back");
  if (restore.step !== "set-aside" && restore.step !== "put-back") {
    await enter(deployment, "discard", task);
    await Promise.all(members(await deployment.read()).map(({ id }) => deployment.stopNode(id, 0)));
    await discardNewData(deployment);
  }
  await enter(deployment, "put-back", task);
  await putOldDataBack(deployment);
  await removeStagedData(deployment);
  await deployment.change(({ restore: _, ...record }) => ({
    ...changeNodes(record, ({ id }) => ({ stopped: restore.stopped_nodes.includes(id) })),
    stopped: restore.was_stopped,
  }));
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
