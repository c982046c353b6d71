// What a forced flip does to the site that it leaves behind.

import { copySuffixOf, describeError } from "@howdah/contracts";
import { isMajority } from "@howdah/quorum";
import type { TaskContext } from "../../director.ts";
import type { Deployment } from "../deployment.ts";
import { nodePaths } from "../layout.ts";
import { runOnNodes, runTask } from "../node-tasks.ts";
import { changeNodes, members, type NodeRecord } from "../record.ts";

/** Its nodes may be only frozen. They are killed, since a primary that thaws would commit with its own standbys. */
export async function fence(deployment: Deployment, task: TaskContext): Promise<void> {
  task.progress("Fencing the site that is down");
  await deployment.startRouter();
  await Promise.all((await leftBehind(deployment)).map(({ id }) => deployment.stopNode(id, 0)));
}

/** Lets its nodes run again, once the writes that rejoining would undo are copied aside. Gives warnings. */
export async function liftFence(deployment: Deployment, task: TaskContext): Promise<string[]> {
  const { flip } = await deployment.read();
  if (!flip?.fenced) return [];
  task.signal.throwIfAborted();
  const failures = new Map<string, string>();
  for (const node of await holdersOfLostWrites(deployment, task)) {
    await keepLostWrites(deployment, node, flip.by, task).catch((error: unknown) =>
      failures.set(node.id, describeError(error)),
    );
  }
  task.signal.throwIfAborted();
  await deployment.change((record) => ({
    ...changeNodes(record, ({ id }) => failures.has(id) && { stopped: true }),
    flip: { ...flip, fenced: false },
  }));
  return [...failures].map(
    ([id, cause]) =>
      `${id} is left stopped, as its data could not be copied aside. Starting it discards what was lost. ${cause}`,
  );
}

export async function findLostWrites(deployment: Deployment, task: TaskContext): Promise<string | null> {
  if (!(await deployment.read()).epoch) return null;
  const ids = (await leftBehind(deployment)).map(({ id }) => id);
  const disks = await runOnNodes(deployment, { kind: "inspect" }, task, ids);
  return disks.flatMap(({ copies }) => copies[copySuffixOf("lost", task.contextId)] ?? [])[0] ?? null;
}

async function keepLostWrites(deployment: Deployment, node: NodeRecord, by: string, task: TaskContext): Promise<void> {
  const suffix = copySuffixOf("lost", by);
  task.progress(`Copying the data of ${node.id} to ${nodePaths(deployment.folder, node).data}.${suffix}`);
  await runTask(deployment, node.id, { kind: "preserve", suffix }, task);
}

/** The last primary, whom a majority names in the highest term. Without that, any other may hold a write alone. */
async function holdersOfLostWrites(deployment: Deployment, task: TaskContext): Promise<NodeRecord[]> {
  const found = await Promise.all(
    (await leftBehind(deployment)).map(async (node) => ({
      node,
      ...(await runTask(deployment, node.id, { kind: "inspect" }, task)),
    })),
  );
  const term = Math.max(...found.map(({ vote }) => vote.term));
  const isNamed = (id: string): boolean => isMajority(found, ({ vote }) => vote.term === term && vote.upstream === id);
  const withData = found.filter(({ has_data }) => has_data).map(({ node }) => node);
  const primary = withData.find(({ id }) => isNamed(id));
  return primary ? [primary] : withData;
}

async function leftBehind(deployment: Deployment): Promise<NodeRecord[]> {
  return members(await deployment.read()).filter(({ membership }) => membership === "secondary");
}
