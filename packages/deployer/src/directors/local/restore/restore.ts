// Restores beside the data while the cluster still serves, and only then swaps.

import { describeError, formatBytes, HowdahError } from "@howdah/contracts";
import { readNodes } from "../../../cluster/agents.ts";
import { flushArchive } from "../../../cluster/archiving.ts";
import { servingPrimary } from "../../../cluster/health.ts";
import type { Restore, TaskContext } from "../../director.ts";
import type { Deployment } from "../deployment.ts";
import { runOnNodes, runTask } from "../node-tasks.ts";
import { members, type RestoreRecord } from "../record.ts";
import { publishRecord, waitUntilServing } from "../waits.ts";
import { removeLeftovers, settleRestore, swapIn } from "./steps.ts";

/** For the cluster that still serves from the same disk. */
const SPARE_BYTES = 128 * 2 ** 20;

export async function restore(deployment: Deployment, request: Restore, task: TaskContext): Promise<void> {
  task.signal.throwIfAborted();
  const { restore: begun, restored_by } = await deployment.read();
  const resumes = begun?.by === task.contextId && begun.step !== "discard" && begun.step !== "put-back";
  if (restored_by !== task.contextId) {
    if (!resumes) await settleRestore(deployment, task);
    const swap = resumes ? begun : await stage(deployment, request, task);
    await swapIn(deployment, swap, task).catch((error: unknown) => undo(deployment, error, task));
  }
  await open(deployment, task).catch((error: unknown) => {
    task.signal.throwIfAborted();
    const message = `The restored data is in place, but a last step failed: ${describeError(error)}`;
    throw new HowdahError("failed", "RestoreUnfinished", message, { hint: 'Run "howdah restart".', cause: error });
  });
}

/** After a reboot no node runs yet. */
async function open(deployment: Deployment, task: TaskContext): Promise<void> {
  await publishRecord(deployment, task, { skipSilent: true });
  // The first upload need not wait until the old data is gone.
  const flushed = flushIfServing(deployment, task).catch(() => false);
  await settleRestore(deployment, task);
  await startNodes(deployment, task);
  // An agent that missed the end of the trial would keep apps out.
  await publishRecord(deployment, task);
  if (!(await flushed)) await flushIfServing(deployment, task);
}

async function stage(deployment: Deployment, request: Restore, task: TaskContext): Promise<RestoreRecord> {
  const record = await deployment.read();
  const nodes = members(record);
  const readings = await deployment.readNodes();
  const voters = nodes.filter(({ membership }) => membership === "voter");
  // To spare the primary's disk.
  const node = voters.find(({ id }) => id !== servingPrimary(readings)?.node.id) ?? voters[0];
  if (!node || record.deleting || record.bootstrap_node_id !== null) {
    throw new HowdahError("conflict", "NotDeployed", "The instance is half made or half deleted.");
  }
  if (!("label" in request.point)) await flushIfServing(deployment, task);
  await removeLeftovers(deployment, task);

  task.progress("Restoring the backup and replaying WAL, beside the present data");
  const disks = await runOnNodes(deployment, { kind: "inspect" }, task);
  const after = {
    term: Math.max(...disks.map(({ vote }) => vote.term)),
    timeline: Math.max(...disks.map((disk) => disk.timeline)),
  };
  const { timeline } = await runTask(deployment, node.id, { kind: "stage-restore", ...request, after }, task)
    .then((staged) => copyToStandbys(deployment, node.id, staged.bytes, task).then(() => staged))
    .catch(async (error: unknown) => {
      task.signal.throwIfAborted();
      await runOnNodes(deployment, { kind: "clear", directory: "restoring" }, task);
      throw error;
    });
  // So that this restore can itself be undone, by a restore to just before it.
  await flushIfServing(deployment, task);

  task.signal.throwIfAborted();
  const swap: RestoreRecord = {
    by: task.contextId,
    step: "set-aside",
    node: node.id,
    timeline,
    was_stopped: record.stopped ?? false,
    stopped_nodes: nodes.filter(({ stopped }) => stopped).map(({ id }) => id),
  };
  await deployment.change((now) => ({ ...now, restore: swap }));
  return swap;
}

/** Returns once every other node has what is staged on `from`, durably. */
async function copyToStandbys(deployment: Deployment, from: string, bytes: number, task: TaskContext): Promise<void> {
  const others = members(await deployment.read()).flatMap(({ id }) => (id === from ? [] : id));
  if (others.length === 0) return;
  // The nodes share a volume here.
  const neededBytes = bytes * others.length + SPARE_BYTES;
  const { free_bytes } = await runTask(deployment, from, { kind: "measure-space" }, task);
  if (free_bytes < neededBytes) {
    const message = `The standbys need ${formatBytes(neededBytes)} beside the present data; ${formatBytes(free_bytes)} are free.`;
    throw new HowdahError("refused", "NoRoom", message);
  }
  const source = (await deployment.readNodes()).find(({ node }) => node.id === from);
  const data_dir = source?.status?.runs_tasks ? undefined : source?.node.local?.dataDir;
  await runOnNodes(deployment, { kind: "copy-staged", from, data_dir }, task, others);
}

async function undo(deployment: Deployment, error: unknown, task: TaskContext): Promise<void> {
  task.signal.throwIfAborted();
  // A record that was written but not flushed may say that the trial has passed.
  if ((await deployment.read()).restore?.step === "clean-up") return;
  await settleRestore(deployment, task);
  // The cluster may have been broken before, which is no news.
  await startNodes(deployment, task).catch(() => task.signal.throwIfAborted());
  const message = `${describeError(error)} The restore was undone, and the instance has its data as before.`;
  throw new HowdahError("failed", "RestoreFailed", message, { cause: error });
}

async function startNodes(deployment: Deployment, task: TaskContext): Promise<void> {
  const nodes = members(await deployment.read());
  await Promise.all([...nodes.map(({ id }) => deployment.startNode(id)), deployment.startRouter()]);
  await waitUntilServing(deployment, task);
}

/** A restore must work without a primary. A time that the archive then lacks is refused, not guessed at. Says if it tried. */
async function flushIfServing(deployment: Deployment, task: TaskContext): Promise<boolean> {
  const agents = await deployment.agents();
  if (!servingPrimary(await readNodes(agents))?.status.archiving?.enabled) return false;
  await flushArchive(agents, task.signal).catch(() => task.signal.throwIfAborted());
  return true;
}
