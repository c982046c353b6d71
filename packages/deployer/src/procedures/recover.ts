// The steps that docs/failover.md gives for recovering by hand. The agents do the rest when they find the new locks.
//
//   copy -> reset-locks        a failure in the first step changes nothing; the second can only go on

import { copySuffixOf, describeError, HowdahError } from "@howdah/contracts";
import { waitUntilHealthy } from "../cluster/waits.ts";
import { changeNodes, nodeOf } from "./layout.ts";
import { changeLayout, memberIds, type Run, runOnNodes, startAll, takeAllDown, unlessAborted } from "./run.ts";

export interface Recovery {
  node: string;
  /** It is refused if, once held, a node is in a later term: that term's writes were never judged. Null for any. */
  highestTerm: number | null;
}

export async function recover(run: Run, recovery: Recovery): Promise<{ copy: string }> {
  const { machines, task } = run;
  const { node: id } = recovery;
  const before = await machines.readLayout();
  const copy = `${await machines.dataDirOf(id)}.${copySuffixOf("bkp", task.contextId)}`;
  if (before.recovered_by !== task.contextId) {
    if (before.recovery?.step !== "reset-locks") await holdAndCopy(run, recovery, copy);
    await forceLeader(run);
  }
  task.progress(`Starting ${id}, then the standbys`);
  await machines.startNode(id);
  await startAll(run);
  const ids = await memberIds(run);
  const others = ids.filter((other) => other !== id);
  machines.absences.tolerate(others, task.progress);
  for (const other of others) machines.absences.expectBack(other);
  task.progress("Checking replication");
  await waitUntilHealthy(machines, task, ids);
  await machines.awaitRouter();
  return { copy };
}

/** Ends a recovery that another operation gave up. Once some nodes may have forgotten their votes, it can only go on. */
export async function settleRecovery(run: Run): Promise<void> {
  const { recovery } = await run.machines.readLayout();
  if (!recovery || recovery.by === run.task.contextId) return;
  await (recovery.step === "copy" ? callOff(run) : forceLeader(run));
}

/** Changes no node's data or locks, so a failure simply lets them run as before. */
async function holdAndCopy(run: Run, { node: id, highestTerm }: Recovery, copy: string): Promise<void> {
  const { machines, task } = run;
  const enter = (step: "copy" | "reset-locks"): Promise<unknown> =>
    changeLayout(run, (layout) => ({ ...layout, recovery: { by: task.contextId, node: id, step } }));
  try {
    if (nodeOf(await machines.readLayout(), id).membership === "secondary") {
      const hint = 'Choose a node of the primary site, or run "howdah site flip".';
      throw new HowdahError("refused", "SecondaryNode", `${id} is in the secondary site.`, { hint });
    }
    if (!(await machines.runTask(id, { kind: "inspect" })).has_data) {
      throw new HowdahError("refused", "NodeEmpty", `${id} has no data.`, { hint: "Choose a node that has." });
    }
    task.progress("Stopping the standbys, then the primary");
    await enter("copy");
    await takeAllDown(machines, { last: id });
    if (highestTerm !== null) await assertNoLaterTerm(run, highestTerm);
    task.progress(`Copying the data of ${id} to ${copy}`);
    await machines.runTask(id, { kind: "preserve", suffix: copySuffixOf("bkp", task.contextId) });
    // Only now is it certain whose WAL will live on.
    await uploadReadyWal(run, id);
    await enter("reset-locks");
  } catch (error) {
    await callOff(run);
    throw error;
  }
}

async function callOff(run: Run): Promise<void> {
  await changeLayout(run, ({ recovery: _, ...layout }) => layout);
  await startAll(run).catch(unlessAborted(run));
}

/**
 * The voters then all run, except one whose disk takes no write. A stopped secondary node stays stopped: it may hold
 * writes that a flip has lost, and of which there is no copy.
 */
async function forceLeader(run: Run): Promise<void> {
  const { machines, task } = run;
  const { recovery } = await machines.readLayout();
  if (!recovery) throw new Error("The recovery was called off meanwhile.");
  task.signal.throwIfAborted();
  task.progress(`Resetting the locks to name ${recovery.node}`);
  const force = (id: string): Promise<null> => machines.runTask(id, { kind: "force-leader", leader: recovery.node });
  // The chosen node comes first, so the others still have their votes if it fails.
  await force(recovery.node).catch(async (error: unknown) => {
    await callOff(run);
    throw error;
  });
  const unwritable: string[] = [];
  for (const id of (await memberIds(run)).filter((other) => other !== recovery.node)) {
    await force(id).catch((error: unknown) => {
      task.signal.throwIfAborted();
      unwritable.push(id);
      task.progress(`Leaving ${id} stopped, since its locks cannot be written: ${describeError(error)}`);
    });
  }
  // An agent that is only held would go on answering.
  for (const id of unwritable) await machines.killNode(id);
  await changeLayout(run, ({ recovery: _, ...layout }) => ({
    ...changeNodes(layout, ({ id, membership }) =>
      unwritable.includes(id) ? { stopped: true } : membership !== "secondary" && { stopped: false },
    ),
    recovered_by: recovery.by,
  }));
}

async function assertNoLaterTerm(run: Run, highestTerm: number): Promise<void> {
  const ids = await memberIds(run);
  for (const [index, { vote }] of (await runOnNodes(run, { kind: "inspect" }, ids)).entries()) {
    if (vote.term <= highestTerm) continue;
    const message = `${ids[index]} has reached term ${vote.term} since the recovery was asked for, so it was called off.`;
    throw new HowdahError("refused", "ClusterMovedOn", message, {
      hint: 'The nodes that ran start again with their data. See "howdah status", and recover again if need be.',
    });
  }
}

/** A repository that is down must not keep a cluster down, so a failure is only reported. */
async function uploadReadyWal(run: Run, chosen: string): Promise<void> {
  const { machines, task } = run;
  if (!(await machines.facts()).hasRepository) return;
  task.progress("Uploading the WAL that is still marked .ready");
  const report = (id: string, error: unknown): null => {
    task.signal.throwIfAborted();
    task.progress(`Not all WAL of ${id} was uploaded, so take a backup afterwards. ${describeError(error)}`);
    return null;
  };
  const branch = await machines
    .runTask(chosen, { kind: "describe-wal" })
    .catch((error: unknown) => report(chosen, error));
  if (!branch) return;
  for (const id of await memberIds(run)) {
    await machines.runTask(id, { kind: "upload-wal", branch }).catch((error: unknown) => report(id, error));
  }
}
