// Upgrades a copy of the primary, so that every node keeps its old data until the new major has a backup.

import { describeError, HowdahError, type UpgradeCheck } from "@howdah/contracts";
import type { TaskContext } from "../../director.ts";
import { agentConfigOf } from "../configs.ts";
import { startAll } from "../deploy.ts";
import type { Deployment } from "../deployment.ts";
import { runOnNodes, runTask } from "../node-tasks.ts";
import { committedMajor, quorumNodes } from "../record.ts";
import { settleRecovery } from "../recover.ts";
import { waitForVoters } from "../resize.ts";
import { settleRestore } from "../restore/steps.ts";
import { liftFence } from "../sites/fence.ts";
import { publishRecord, waitUntilServing } from "../waits.ts";
import { clearStaging, isStillInOffice, prepare, type Upgrade } from "./check.ts";
import { convert, holdTrial, movedOn, settleUpgrade } from "./steps.ts";

export async function checkUpgrade(request: Upgrade): Promise<UpgradeCheck> {
  await settle(request.deployment, request.task);
  const { check } = await prepare(request, async () => {});
  await clearStaging(request.deployment, request.task);
  return check;
}

export async function upgrade(request: Upgrade, backUp: () => Promise<void>): Promise<void> {
  const { deployment, spec, task } = request;
  task.signal.throwIfAborted();
  if (committedMajor(await deployment.read()) !== spec.properties.postgresql.version) {
    await reachOpening(request, backUp).catch((error: unknown) => undo(deployment, error, task));
  }
  await open(deployment, task);
}

export async function removeOldMajor(deployment: Deployment, task: TaskContext): Promise<void> {
  const { upgrade } = await deployment.read();
  if (upgrade?.step !== "opened") return;
  task.signal.throwIfAborted();
  await endOldArchive(deployment, task);
  task.progress(`Removing the data of PostgreSQL ${upgrade.from}`);
  await clearStaging(deployment, task);
  await runOnNodes(deployment, { kind: "remove-major", major: upgrade.from }, task);
  await deployment.change(({ upgrade: _, ...record }) => record);
}

/** Ends whatever was given up halfway. */
export async function settle(deployment: Deployment, task: TaskContext): Promise<void> {
  await settleUpgrade(deployment, task);
  await settleRestore(deployment, task);
  await settleRecovery(deployment, task);
  if ((await deployment.read()).flip?.by !== task.contextId) await liftFence(deployment, task);
}

async function reachOpening(request: Upgrade, backUp: () => Promise<void>): Promise<void> {
  const { deployment, task } = request;
  const begun = (await deployment.read()).upgrade;
  if (begun?.by !== task.contextId) {
    await settle(deployment, task);
    const { primary } = await prepare(request, backUp);
    await removeOldDataOfLastUpgrade(deployment, task);
    if (!(await isStillInOffice(deployment, primary))) throw movedOn();
    await convert(request, primary);
  }
  // pg_upgrade cannot go on from halfway, and starting over would take apps offline a second time unasked.
  const { upgrade } = await deployment.read();
  if (upgrade?.step !== "trial") throw new HowdahError("failed", "UpgradeInterrupted", "The upgrade was interrupted.");
  await holdTrial(request, upgrade);
}

/** The record is about to forget it. The staging directory holds the new copy by now, so it stays. */
async function removeOldDataOfLastUpgrade(deployment: Deployment, task: TaskContext): Promise<void> {
  const { upgrade } = await deployment.read();
  if (upgrade?.step === "opened") await runOnNodes(deployment, { kind: "remove-major", major: upgrade.from }, task);
}

async function open(deployment: Deployment, task: TaskContext): Promise<void> {
  const ids = quorumNodes(await deployment.read()).map(({ id }) => id);
  task.progress(`Letting apps in${ids.length > 1 ? ", and cloning the remaining standbys" : ""}`);
  await publishRecord(deployment, task, { skipSilent: true });
  await startAll(deployment);
  await waitForVoters(deployment, task, ids);
  await waitUntilServing(deployment, task);
  await clearStaging(deployment, task);
  await endOldArchive(deployment, task);
}

/** So that a fork of the old major has its last writes too. Without them, the upgrade is no less good. */
async function endOldArchive(deployment: Deployment, task: TaskContext): Promise<void> {
  const record = await deployment.read();
  const node = record.nodes.find(({ id }) => id === record.upgrade?.node);
  const spec = node && record.upgrade?.previous[node.id];
  if (!spec?.properties.postgresql.backup || !node) return;
  const former = agentConfigOf(deployment.folder, record, { ...node, spec });
  await runTask(deployment, node.id, { kind: "end-archive", former }, task).catch((error: unknown) => {
    task.signal.throwIfAborted();
    task.progress(`The old major's archive may lack its last writes: ${describeError(error)}`);
  });
  await clearStaging(deployment, task);
}

async function undo(deployment: Deployment, error: unknown, task: TaskContext): Promise<void> {
  task.signal.throwIfAborted();
  const { upgrade } = await deployment.read();
  const isOurs = upgrade?.by === task.contextId;
  // A record that was written but not flushed may say that apps are in.
  if (isOurs && upgrade.step === "opened") return;
  if (!isOurs) {
    await clearStaging(deployment, task);
    throw error;
  }
  await settleUpgrade(deployment, task);
  await startAll(deployment);
  await waitUntilServing(deployment, task).catch(() => task.signal.throwIfAborted());
  const message = `${describeError(error)} The upgrade was undone, and PostgreSQL ${upgrade.from} has every row.`;
  throw new HowdahError("failed", "UpgradeUndone", message, { cause: error });
}
