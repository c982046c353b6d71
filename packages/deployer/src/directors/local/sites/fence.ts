// What a forced flip does to the site that it leaves behind.

import { join } from "node:path";
import { describeError } from "@howdah/contracts";
import { exists } from "@howdah/host";
import { isMajority } from "@howdah/quorum";
import type { TaskContext } from "../../director.ts";
import { copyAside, copyName } from "../copy-aside.ts";
import type { Deployment } from "../deployment.ts";
import { nodePaths } from "../layout.ts";
import { promisedVote } from "../locks.ts";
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
  for (const node of await holdersOfLostWrites(deployment)) {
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

export async function findLostWrites(deployment: Deployment, { contextId }: TaskContext): Promise<string | null> {
  for (const node of await leftBehind(deployment)) {
    const copy = copyName(nodePaths(deployment.folder, node).data, "lost", contextId);
    if (await exists(copy)) return copy;
  }
  return null;
}

async function keepLostWrites(deployment: Deployment, node: NodeRecord, by: string, task: TaskContext): Promise<void> {
  const { data } = nodePaths(deployment.folder, node);
  const copy = copyName(data, "lost", by);
  task.progress(`Copying the data of ${node.id} to ${copy}`);
  await copyAside(deployment, data, copy, task.signal);
}

/** The last primary, whom a majority names in the highest term. Without that, any other may hold a write alone. */
async function holdersOfLostWrites(deployment: Deployment): Promise<NodeRecord[]> {
  const found = await Promise.all(
    (await leftBehind(deployment)).map(async (node) => ({
      node,
      vote: await promisedVote(deployment, node),
      hasData: await exists(join(nodePaths(deployment.folder, node).data, "PG_VERSION")).catch(() => false),
    })),
  );
  const term = Math.max(...found.map(({ vote }) => vote.term));
  const isNamed = (id: string): boolean => isMajority(found, ({ vote }) => vote.term === term && vote.upstream === id);
  const withData = found.filter(({ hasData }) => hasData).map(({ node }) => node);
  const primary = withData.find(({ id }) => isNamed(id));
  return primary ? [primary] : withData;
}

async function leftBehind(deployment: Deployment): Promise<NodeRecord[]> {
  return members(await deployment.read()).filter(({ membership }) => membership === "secondary");
}
