// A restore is staged beside the data while the cluster still serves, and only then swapped in. The layout names each
// step before it begins, so after a crash that step is simply done again.
//
//   set-aside -> install -> trial -> clean-up        the old data goes only in the last step
//       |           |         |
//       |           +-> discard -> put-back          on any failure before it
//       +-------------------------^
import {
  type ArchiveLocation,
  describeError,
  formatBytes,
  HowdahError,
  type RestorePoint,
  type RoleRequest,
} from "@howdah/contracts";
import { servingPrimary } from "../cluster/health.ts";
import { waitUntilHealthy } from "../cluster/waits.ts";
import { changeNodes, idsOf, type Layout, members, type RestoreStep } from "./layout.ts";
import {
  changeLayout,
  killAll,
  memberIds,
  type Run,
  runOnNodes,
  startAll,
  takeAllDown,
  unlessAborted,
  waitUntilServing,
} from "./run.ts";

export interface Restore {
  source: ArchiveLocation;
  point: RestorePoint;
  /** The only bindings that can log in afterwards. */
  roles: RoleRequest[];
  is_fork?: boolean;
}

/** For the cluster that still serves from the same disk. */
const SPARE_BYTES = 128 * 2 ** 20;

export async function restore(run: Run, request: Restore): Promise<void> {
  const { machines, task } = run;
  task.signal.throwIfAborted();
  const { restore: begun, restored_by } = await machines.readLayout();
  const resumes = begun?.by === task.contextId && begun.step !== "discard" && begun.step !== "put-back";
  if (restored_by !== task.contextId) {
    if (!resumes) await settleRestore(run);
    const staged = resumes ? begun : await stage(run, request);
    await swapIn(run, staged).catch((error: unknown) => undo(run, error));
  }
  await open(run).catch((error: unknown) => {
    task.signal.throwIfAborted();
    const message = `The restored data is in place, but a last step failed: ${describeError(error)}`;
    throw new HowdahError("failed", "RestoreUnfinished", message, { hint: 'Run "howdah restart".', cause: error });
  });
}

/** Ends a restore that the layout holds: one past its trial is completed, and any other is undone. */
export async function settleRestore(run: Run): Promise<void> {
  const { machines, task } = run;
  const { restore: begun } = await machines.readLayout();
  if (!begun) return;
  if (begun.step === "clean-up") {
    await machines.publish({ skipSilent: true });
    task.progress("Removing the old data");
    await removeLeftovers(run);
    await changeLayout(run, ({ restore: _, ...layout }) => layout);
    return;
  }
  task.progress("Putting the old data back");
  if (begun.step !== "set-aside" && begun.step !== "put-back") {
    await enter(run, "discard");
    await killAll(run);
    await runOnNodes(run, { kind: "discard-restored-data" });
  }
  await enter(run, "put-back");
  await takeAllDown(machines);
  await runOnNodes(run, { kind: "put-data-back" });
  await runOnNodes(run, { kind: "clear", directory: "restoring" });
  await changeLayout(run, ({ restore: _, ...layout }) => ({
    ...changeNodes(layout, ({ id }) => ({ stopped: begun.stopped_nodes.includes(id) })),
    stopped: begun.was_stopped,
  }));
}

async function stage(run: Run, request: Restore): Promise<RestoreStep> {
  const { machines, task } = run;
  const layout = await machines.readLayout();
  const primary = servingPrimary(await machines.readNodes());
  const voters = idsOf(layout.nodes.filter(({ membership }) => membership === "voter"));
  // A standby, to spare the primary's disk.
  const node = voters.find((id) => id !== primary?.node.id) ?? voters[0];
  if (!node || (await machines.facts()).isHalfMade) {
    throw new HowdahError("conflict", "NotDeployed", "The instance is half made or half deleted.");
  }
  if (!("label" in request.point)) await flushIfServing(run);
  await removeLeftovers(run);

  task.progress("Restoring the backup and replaying WAL, beside the present data");
  const timeline = await stageOnAll(run, node, request).catch(async (error: unknown) => {
    task.signal.throwIfAborted();
    await runOnNodes(run, { kind: "clear", directory: "restoring" });
    throw error;
  });
  // So that this restore can itself be undone, by a restore to just before it.
  await flushIfServing(run);

  const staged: RestoreStep = {
    by: task.contextId,
    step: "set-aside",
    node,
    timeline,
    was_stopped: layout.stopped ?? false,
    stopped_nodes: idsOf(members(layout).filter(({ stopped }) => stopped)),
  };
  await changeLayout(run, (now) => ({ ...now, restore: staged }));
  return staged;
}

/** Restores on one node, and copies the result to the others. Gives its timeline. */
async function stageOnAll(run: Run, from: string, request: Restore): Promise<number> {
  const { machines } = run;
  const disks = await runOnNodes(run, { kind: "inspect" });
  const after = {
    term: Math.max(...disks.map(({ vote }) => vote.term)),
    timeline: Math.max(...disks.map((disk) => disk.timeline)),
  };
  const { timeline, bytes } = await machines.runTask(from, { kind: "stage-restore", ...request, after });
  const others = (await memberIds(run)).filter((id) => id !== from);
  if (others.length === 0) return timeline;

  const { nodesShareVolume } = await machines.facts();
  const neededBytes = bytes * (nodesShareVolume ? others.length : 1) + SPARE_BYTES;
  const spaces = await runOnNodes(run, { kind: "measure-space" }, nodesShareVolume ? [from] : others);
  const freeBytes = Math.min(...spaces.map(({ free_bytes }) => free_bytes));
  if (freeBytes < neededBytes) {
    const message = `The standbys need ${formatBytes(neededBytes)} beside the present data; ${formatBytes(freeBytes)} are free.`;
    throw new HowdahError("refused", "NoRoom", message);
  }
  await runOnNodes(run, { kind: "copy-staged", from }, others);
  return timeline;
}

/** Goes forward from wherever the layout stands, until the restored cluster has passed its trial. */
async function swapIn(run: Run, staged: RestoreStep): Promise<void> {
  const { machines, task } = run;
  const isAt = async (step: RestoreStep["step"]): Promise<boolean> =>
    (await machines.readLayout()).restore?.step === step;
  if (await isAt("set-aside")) {
    task.progress("Stopping the nodes, and setting their data aside");
    await takeAllDown(machines);
    const disks = await runOnNodes(run, { kind: "inspect" });
    if (disks.some(({ timeline }) => timeline >= staged.timeline)) {
      const message = "The instance failed over too often while its backup was being restored.";
      throw new HowdahError("failed", "ClusterMovedOn", message, { hint: "Restore again." });
    }
    await runOnNodes(run, { kind: "set-data-aside" });
    await enter(run, "install");
  }
  if (await isAt("install")) {
    await runOnNodes(run, { kind: "activate-restore", leader: staged.node });
    await enter(run, "trial", (layout) => ({ ...changeNodes(layout, () => ({ stopped: false })), stopped: false }));
  }
  if (await isAt("trial")) {
    task.progress("Starting on the restored data");
    await startAll(run);
    await waitUntilHealthy(machines, task, await memberIds(run));
    await machines.awaitRouter();
    await enter(run, "clean-up", (layout) => ({ ...layout, restored_by: staged.by }));
  }
}

async function open(run: Run): Promise<void> {
  await run.machines.publish({ skipSilent: true });
  // The first upload need not wait until the old data is gone.
  const flushed = flushIfServing(run).catch(() => false);
  await settleRestore(run);
  // After a reboot no node runs yet.
  await startAll(run);
  await waitUntilServing(run);
  // An agent that missed the end of the trial would keep apps out.
  await run.machines.publish();
  if (!(await flushed)) await flushIfServing(run);
}

async function undo(run: Run, error: unknown): Promise<void> {
  run.task.signal.throwIfAborted();
  // A write of the layout that has reported a failure may have happened all the same.
  if ((await run.machines.readLayout()).restore?.step === "clean-up") return;
  await settleRestore(run);
  // The cluster may have been broken before, which is no news.
  await startAll(run)
    .then(() => waitUntilServing(run))
    .catch(unlessAborted(run));
  const message = `${describeError(error)} The restore was undone, and the instance has its data as before.`;
  throw new HowdahError("failed", "RestoreFailed", message, { cause: error });
}

/** Removes the data that was set aside, and what was staged. */
async function removeLeftovers(run: Run): Promise<void> {
  await runOnNodes(run, { kind: "commit-restore" });
  await runOnNodes(run, { kind: "clear", directory: "restoring" });
}

/** A restore must work without a primary. A time that the archive then lacks is refused, not guessed at. Says if it tried. */
async function flushIfServing(run: Run): Promise<boolean> {
  if (!servingPrimary(await run.machines.readNodes())?.status.archiving?.enabled) return false;
  await run.machines.flushArchive().catch(unlessAborted(run));
  return true;
}

async function enter(run: Run, step: RestoreStep["step"], also = (layout: Layout): Layout => layout): Promise<void> {
  await changeLayout(run, (layout) => {
    if (!layout.restore) throw new Error("The restore was undone meanwhile.");
    return also({ ...layout, restore: { ...layout.restore, step } });
  });
}
