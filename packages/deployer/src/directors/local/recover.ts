// The steps that docs/failover.md gives for recovering by hand. The agents do the rest when they find the new locks.
import { copySuffixOf, describeError, HowdahError } from "@howdah/contracts";
import type { Recovery, TaskContext } from "../director.ts";
import { startAll } from "./deploy.ts";
import type { Deployment } from "./deployment.ts";
import { nodePaths } from "./layout.ts";
import { runTask } from "./node-tasks.ts";
import { changeNodes, members, nodeOf } from "./record.ts";
import { uploadReadyWal } from "./repository.ts";
import { holdNodes } from "./shutdown.ts";
import { waitForRouter, waitUntilHealthy } from "./waits.ts";

export async function recover(
  deployment: Deployment,
  recovery: Recovery,
  task: TaskContext,
): Promise<{ copy: string }> {
  const { node: id } = recovery;
  const before = await deployment.read();
  const copy = `${nodePaths(deployment.folder, nodeOf(before, id)).data}.${copySuffixOf("bkp", task.contextId)}`;
  if (before.recovered_by !== task.contextId) {
    if (before.recovery?.step !== "reset-locks") await stopAndCopy(deployment, recovery, copy, task);
    await nameInLocks(deployment, task);
  }
  task.progress(`Starting ${id}, then the standbys`);
  await deployment.startNode(id);
  await startAll(deployment);
  const ids = members(before).map((node) => node.id);
  const others = ids.filter((other) => other !== id);
  deployment.absences.tolerate(others, task.progress);
  for (const other of others) deployment.absences.expectBack(other);
  task.progress("Checking replication");
  await waitUntilHealthy(deployment, task, ids);
  await waitForRouter(deployment, task);
  return { copy };
}

/** Ends a recovery that another task gave up. Once some nodes may have forgotten their votes, it can only go on. */
export async function settleRecovery(deployment: Deployment, task: TaskContext): Promise<void> {
  const { recovery } = await deployment.read();
  if (!recovery || recovery.by === task.contextId) return;
  await (recovery.step === "copy" ? callOff(deployment) : nameInLocks(deployment, task));
}

/** Changes nothing on any node, so a failure simply lets them run as before. */
async function stopAndCopy(deployment: Deployment, recovery: Recovery, copy: string, task: TaskContext): Promise<void> {
  const { node: id, highestTerm } = recovery;
  const record = await deployment.read();
  const enter = (step: "copy" | "reset-locks"): Promise<unknown> => {
    task.signal.throwIfAborted();
    return deployment.change((now) => ({ ...now, recovery: { by: task.contextId, node: id, step } }));
  };
  try {
    if (nodeOf(record, id).membership === "secondary") {
      const hint = 'Choose a node of the primary site, or run "howdah site flip".';
      throw new HowdahError("refused", "SecondaryNode", `${id} is in the secondary site.`, { hint });
    }
    if (!(await runTask(deployment, id, { kind: "inspect" }, task)).has_data) {
      throw new HowdahError("refused", "NodeEmpty", `${id} has no data.`, { hint: "Choose a node that has." });
    }
    task.progress("Stopping the standbys, then the primary");
    await enter("copy");
    await holdNodes(deployment, id);
    if (highestTerm !== null) await assertNoLaterTerm(deployment, highestTerm, task);
    task.progress(`Copying the data of ${id} to ${copy}`);
    await runTask(deployment, id, { kind: "preserve", suffix: copySuffixOf("bkp", task.contextId) }, task);
    // Only now is it certain whose WAL will live on.
    await uploadReadyWal(deployment, id, task);
    await enter("reset-locks");
  } catch (error) {
    task.signal.throwIfAborted();
    await callOff(deployment);
    throw error;
  }
}

async function callOff(deployment: Deployment): Promise<void> {
  await deployment.change(({ recovery: _, ...record }) => record);
}

/**
 * The voters then all run, except one whose disk takes no write. A stopped secondary node may hold writes that a flip has
 * lost, and of which there is no copy.
 */
async function nameInLocks(deployment: Deployment, task: TaskContext): Promise<void> {
  const before = await deployment.read();
  const { recovery } = before;
  if (!recovery) throw new Error("The recovery was called off meanwhile.");
  task.signal.throwIfAborted();
  task.progress(`Resetting the locks to name ${recovery.node}`);
  const force = (id: string): Promise<null> =>
    runTask(deployment, id, { kind: "force-leader", leader: recovery.node }, task);
  // The chosen node comes first, so the others still have their votes if it fails.
  await force(recovery.node).catch(async (error: unknown) => {
    task.signal.throwIfAborted();
    await callOff(deployment);
    throw error;
  });
  const unwritable: string[] = [];
  for (const node of members(before).filter(({ id }) => id !== recovery.node)) {
    await force(node.id).catch((error: unknown) => {
      task.signal.throwIfAborted();
      unwritable.push(node.id);
      task.progress(`Leaving ${node.id} stopped, since its locks cannot be written: ${describeError(error)}`);
    });
  }
  await deployment.change(({ recovery: _, ...record }) => ({
    ...changeNodes(record, ({ id, membership }) =>
      unwritable.includes(id) ? { stopped: true } : membership !== "secondary" && { stopped: false },
    ),
    recovered_by: recovery.by,
  }));
}

async function assertNoLaterTerm(deployment: Deployment, highestTerm: number, task: TaskContext): Promise<void> {
  for (const node of members(await deployment.read())) {
    const { term } = (await runTask(deployment, node.id, { kind: "inspect" }, task)).vote;
    if (term <= highestTerm) continue;
    const message = `${node.id} has reached term ${term} since the recovery was asked for, so it was called off.`;
    throw new HowdahError("refused", "ClusterMovedOn", message, {
      hint: 'The nodes that ran start again with their data. See "howdah status", and recover again if need be.',
    });
  }
}
