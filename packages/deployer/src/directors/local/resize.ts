// The Director only says who should vote. The primary moves the voters there, one committed change at a time.

import { isDeepStrictEqual } from "node:util";
import { HowdahError } from "@howdah/contracts";
import type { NodeReading } from "../../cluster/agents.ts";
import { describeCluster, servingPrimary, workingNodes } from "../../cluster/health.ts";
import type { TaskContext } from "../director.ts";
import { newNodes, PORTS_PER_NODE, withFreePorts } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { changeNodes, members, type NodeRecord, quorumNodes } from "./record.ts";
import { type Sites, settledMembership } from "./sites/placement.ts";
import type { Target } from "./target.ts";
import { publishRecord, waitOnCluster, waitUntilHealthy } from "./waits.ts";

export async function resize(deployment: Deployment, target: Target, sites: Sites, task: TaskContext): Promise<void> {
  await dropRemoved(deployment);
  const record = await deployment.read();
  const before = members(record);
  const isSettled =
    before.length === target.nodeCount &&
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
  await moveVoters(deployment, target.nodeCount, task);
  const all = members(await deployment.read()).map(({ id }) => id);
  if (sites) await waitUntilHealthy(deployment, task, all);
}

/** Gives each of the first `nodeCount` nodes the part that the record's sites call for, and removes the others. */
export async function moveVoters(deployment: Deployment, nodeCount: number, task: TaskContext): Promise<void> {
  const { sites, nodes } = await deployment.read();
  const partOf = (node: NodeRecord): NodeRecord["membership"] =>
    node.index < nodeCount ? settledMembership(sites, node) : "removed";
  const voters = nodes.filter((node) => partOf(node) === "voter").map(({ id }) => id);
  const staying = nodes.filter((node) => partOf(node) !== "removed").map(({ id }) => id);
  await dismissUnfit(deployment, voters, task);
  // Until the others have stopped counting on a node, an election may need it.
  await deployment.change((record) =>
    changeNodes(record, ({ id, membership }) =>
      voters.includes(id) ? { membership: "voter" } : membership !== "secondary" && { membership: "leaving" },
    ),
  );
  await publishRecord(deployment, task);
  await Promise.all(staying.map((id) => deployment.startNode(id)));
  await waitForVoters(deployment, task, voters);
  await waitUntilHealthy(deployment, task, voters);

  task.signal.throwIfAborted();
  await deployment.change((record) => changeNodes(record, (node) => ({ membership: partOf(node) })));
  await dropRemoved(deployment);
  await publishRecord(deployment, task);
}

/** Of the voters that leave, those out of service go first: the primary could otherwise be left with one of them. */
async function dismissUnfit(deployment: Deployment, staying: string[], task: TaskContext): Promise<void> {
  const readings = await deployment.readNodes();
  const voters = servingPrimary(readings)?.status.voters ?? [];
  const working = workingNodes(readings);
  const unfit = voters.filter((id) => !staying.includes(id) && !working.includes(id));
  if (unfit.length === 0) return;
  await deployment.change((record) =>
    changeNodes(
      record,
      ({ id, membership }) => membership === "voter" && unfit.includes(id) && { membership: "leaving" },
    ),
  );
  await publishRecord(deployment, task, { skipSilent: true });
  const until = (now: NodeReading[]): boolean =>
    servingPrimary(now)?.status.voters?.every((id) => !unfit.includes(id)) ?? false;
  await waitOnCluster(deployment, task, { what: `${unfit.join(", ")} to leave the voters`, until });
}

export async function waitForVoters(deployment: Deployment, task: TaskContext, ids: string[]): Promise<void> {
  await waitOnCluster(deployment, task, {
    what: `the voters to become ${ids.join(", ")}`,
    needs: ids,
    until: (now) => String(servingPrimary(now)?.status.voters?.toSorted()) === String(ids.toSorted()),
  });
}

async function addNodes(deployment: Deployment, target: Target, sites: Sites): Promise<void> {
  const { host, nodes } = await deployment.read();
  const count = (target.nodeCount - nodes.length) * PORTS_PER_NODE;
  await withFreePorts(deployment.site, { host, count }, (ports) =>
    deployment.change((record) => ({
      ...record,
      nodes: [...record.nodes, ...newNodes(nodes.length, target.node, ports, sites)],
    })),
  );
}

async function dropRemoved(deployment: Deployment): Promise<void> {
  const removed = (await deployment.read()).nodes.filter(({ membership }) => membership === "removed");
  if (removed.length === 0) return;
  await Promise.all(removed.map((node) => deployment.removeNode(node)));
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
