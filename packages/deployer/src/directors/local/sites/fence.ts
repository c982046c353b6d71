// What a forced flip does to the site that it leaves behind.
import { join } from "node:path";
import { describeError } from "@howdah/contracts";
import { exists } from "@howdah/host";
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
  const last = await lastPrimary(deployment);
  const failure = last && (await keepLostWrites(deployment, last, flip.by, task).then(() => null, describeError));
  task.signal.throwIfAborted();
  await deployment.change((record) => ({
    ...changeNodes(record, ({ id }) => !!failure && id === last.id && { stopped: true }),
    flip: { ...flip, fenced: false },
  }));
  if (!failure) return [];
  return [
    `${last.id} is left stopped, as its data could not be copied aside. Starting it discards what was lost. ${failure}`,
  ];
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

/** Of those with data: the one in the highest term, and in that the one that the most of them name. */
async function lastPrimary(deployment: Deployment): Promise<NodeRecord | undefined> {
  const found = await Promise.all(
    (await leftBehind(deployment)).map(async (node) => ({
      node,
      vote: await promisedVote(deployment, node),
      hasData: await exists(join(nodePaths(deployment.folder, node).data, "PG_VERSION")).catch(() => false),
    })),
  );
  const support = ({ id }: NodeRecord): number => found.filter(({ vote }) => vote.upstream === id).length;
  const ranked = found.toSorted((a, b) => b.vote.term - a.vote.term || support(b.node) - support(a.node));
  return ranked.find(({ hasData }) => hasData)?.node;
}

async function leftBehind(deployment: Deployment): Promise<NodeRecord[]> {
  return members(await deployment.read()).filter(({ membership }) => membership === "secondary");
}
