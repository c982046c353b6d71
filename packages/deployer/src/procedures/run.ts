// One attempt at a procedure on one deployment, and the moves that all procedures share.
import type { NodeTask, NodeTaskResult } from "@howdah/contracts";
import { isMajority } from "@howdah/quorum";
import { servingPrimary } from "../cluster/health.ts";
import { waitUntilHealthy } from "../cluster/waits.ts";
import type { TaskContext } from "../directors/director.ts";
import { idsOf, type Layout, members, quorumNodes } from "./layout.ts";
import type { Machines } from "./machines.ts";

export interface Run {
  machines: Machines;
  task: TaskContext;
}

/**
 * Stores a step: in the control database first, which refuses an attempt that was taken over, and then with the
 * Director. Nothing acts on a step before both have it.
 */
export async function changeLayout({ machines, task }: Run, edit: (layout: Layout) => Layout): Promise<Layout> {
  task.signal.throwIfAborted();
  const before = await machines.readLayout();
  const layout = { ...edit(before), layout_revision: (before.layout_revision ?? 0) + 1 };
  await task.stepLog?.append(layout);
  await machines.writeLayout(layout);
  return layout;
}

/**
 * Comes first in every attempt. After the claim no earlier attempt can change the layout under this one. Then the
 * Director gets a step that such an attempt had stored only in the control database. Any other revision there is out of
 * date, as after a restore of that database, and acting on it could discard the apps' writes.
 */
export async function takeOverLayout({ machines, task }: Run): Promise<void> {
  await machines.claim();
  const [logged, held] = await Promise.all([task.stepLog?.latest(), machines.readLayout()]);
  if (logged && logged.layout_revision === (held.layout_revision ?? 0) + 1) await machines.writeLayout(logged);
}

export async function memberIds({ machines }: Run): Promise<string[]> {
  return idsOf(members(await machines.readLayout()));
}

/** Runs a task on all members at once, or on `ids`. It throws only when all have ended, so nothing moves during an undo. */
export async function runOnNodes<Task extends NodeTask>(
  run: Run,
  task: Task,
  ids?: string[],
): Promise<NodeTaskResult<Task["kind"]>[]> {
  return allEnded((ids ?? (await memberIds(run))).map((id) => run.machines.runTask(id, task)));
}

export async function allEnded<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** Starts the router, and every node that should run. Gives the nodes that did not run. */
export async function startAll(run: Run): Promise<string[]> {
  const ids = await memberIds(run);
  const [areNew] = await Promise.all([
    allEnded(ids.map((id) => run.machines.startNode(id))),
    run.machines.startRouter(),
  ]);
  return ids.filter((_, index) => areNew[index]);
}

export async function killAll(run: Run): Promise<void> {
  await allEnded((await memberIds(run)).map((id) => run.machines.killNode(id)));
}

/** Holds every node, or with `takeDown` stops it. The standbys go first, so that none is elected on the way down. */
export async function takeAllDown(
  machines: Pick<Machines, "readLayout" | "readNodes" | "killNode" | "holdNode">,
  { last, takeDown = (id) => machines.holdNode(id) }: { last?: string; takeDown?: (id: string) => Promise<void> } = {},
): Promise<void> {
  const readings = await machines.readNodes();
  const primaries = readings.filter(({ node, status }) => status?.mode === "master" || node.id === last);
  const isPrimary = (id: string): boolean => primaries.some(({ node }) => node.id === id);
  const ids = idsOf((await machines.readLayout()).nodes);
  // A standby that hangs would use up its grace while apps wait. With no primary, a silent node may be the primary.
  const silent = servingPrimary(readings) ? readings.filter(({ status }) => !status).map(({ node }) => node.id) : [];
  for (const group of [ids.filter((id) => !isPrimary(id)), ids.filter(isPrimary)]) {
    await allEnded(group.map((id) => (silent.includes(id) ? machines.killNode(id) : takeDown(id))));
  }
}

/** Returns at once for a deployment that cannot serve as it is laid out. */
export async function waitUntilServing({ machines, task }: Run): Promise<void> {
  const layout = await machines.readLayout();
  const { stopped, restore, recovery, upgrade } = layout;
  const running = layout.nodes.filter((node) => node.membership === "voter" && !node.stopped);
  const isKeptDown = stopped || restore || recovery || (upgrade && upgrade.step !== "opened");
  if (isKeptDown || (await machines.facts()).isHalfMade) return;
  if (!isMajority(quorumNodes(layout), (node) => running.includes(node))) return;
  await waitUntilHealthy(machines, task, idsOf(running));
  await machines.awaitRouter();
}

/** For a failure that must not end the procedure. An abort still does. */
export function unlessAborted({ task }: Run): () => void {
  return () => task.signal.throwIfAborted();
}
