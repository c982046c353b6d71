// Adds and removes nodes, around the procedure that moves the voters.

import { isDeepStrictEqual } from "node:util";
import { HowdahError } from "@howdah/contracts";
import type { NodeReading } from "../../cluster/agents.ts";
import { describeCluster, servingPrimary } from "../../cluster/health.ts";
import { waitUntilHealthy } from "../../cluster/waits.ts";
import { lastingNodes, members, quorumNodes, type Sites, settledMembership } from "../../procedures/layout.ts";
import { moveVoters } from "../../procedures/voters.ts";
import type { TaskContext } from "../director.ts";
import { indexesBelow, withNewNodes } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { removeNode } from "./nodes.ts";
import { runOn } from "./procedure-access.ts";
import { publishRecord } from "./publish.ts";
import type { DeploymentRecord } from "./record.ts";
import type { DeploySpec } from "./target.ts";

export async function resize(
  deployment: Deployment,
  target: DeploySpec,
  sites: Sites,
  task: TaskContext,
): Promise<void> {
  await dropRemoved(deployment);
  const record = await deployment.read();
  const before = lastingNodes(record);
  const isSettled =
    before.length === target.nodeCount &&
    before.length === record.nodes.length &&
    isDeepStrictEqual(sites, record.sites) &&
    before.every((node) => node.membership === settledMembership(sites, node));
  // An earlier attempt may have added the nodes, and ended before they came to vote.
  if (isSettled && !(await lacksVoters(deployment, quorumNodes(record).length))) return;

  const readings = await deployment.readNodes();
  if (before.length < target.nodeCount) {
    // A new node must hear from every other before it may clone.
    assertNoneStopped(readings, readings);
    task.progress(`Adding ${target.nodeCount - before.length} nodes`);
    await addNodes(deployment, target, sites);
  } else if (before.length > target.nodeCount) {
    assertNoneStopped(
      readings.filter(({ node }) => node.index < target.nodeCount),
      readings,
    );
    task.progress(`Taking ${before.length - target.nodeCount} nodes out of the quorum, one at a time`);
  }
  await deployment.change((current) => ({ ...current, sites }));
  await moveVoters(runOn(deployment, task), target.nodeCount);
  await dropRemoved(deployment);
  await publishRecord(deployment, task);
  const all = members(await deployment.read()).map(({ id }) => id);
  if (sites) await waitUntilHealthy(deployment, task, all);
}

async function addNodes(deployment: Deployment, target: DeploySpec, sites: Sites): Promise<void> {
  const present = await deployment.read();
  const wish = { host: present.host, spec: target.node, sites, indexes: missingIndexes(present, target.nodeCount) };
  await withNewNodes(deployment.context, present, wish, (added) =>
    deployment.change((record) => ({ ...record, nodes: [...record.nodes, ...added] })),
  );
}

export function missingIndexes(record: DeploymentRecord, nodeCount: number): number[] {
  return indexesBelow(nodeCount).filter((index) => !lastingNodes(record).some((node) => node.index === index));
}

export async function dropRemoved(deployment: Deployment): Promise<void> {
  const removed = (await deployment.read()).nodes.filter(({ membership }) => membership === "removed");
  if (removed.length === 0) return;
  await Promise.all(removed.map((node) => removeNode(deployment, node)));
  await deployment.change((record) => ({ ...record, nodes: members(record) }));
}

async function lacksVoters(deployment: Deployment, count: number): Promise<boolean> {
  const voters = servingPrimary(await deployment.readNodes())?.status.voters;
  return voters ? voters.length !== count : false;
}

function assertNoneStopped(needed: NodeReading[], all: NodeReading[]): void {
  if (needed.every(({ node }) => !node.stopped)) return;
  const { problems } = describeCluster(all, []);
  throw new HowdahError("refused", "NodeStopped", `The number of nodes cannot change now. ${problems.join(" ")}`);
}
