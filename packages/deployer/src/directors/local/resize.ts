// The Director only says who should vote. The primary moves the voters there, one committed change at a time.
import { HowdahError } from "@howdah/contracts";
import { type NodeReading, readNodes } from "../../cluster/agents.ts";
import { describeCluster, servingPrimary } from "../../cluster/health.ts";
import type { TaskContext } from "../director.ts";
import { newNodes, PORTS_PER_NODE, withFreePorts } from "./allocate.ts";
import type { Deployment } from "./deployment.ts";
import { changeNodes, members } from "./record.ts";
import type { Target } from "./target.ts";
import { publishRecord, waitOnCluster, waitUntilHealthy } from "./waits.ts";

export async function resize(deployment: Deployment, target: Target, task: TaskContext): Promise<void> {
  await dropRemoved(deployment);
  const before = members(await deployment.read());
  const stays = ({ index }: { index: number }): boolean => index < target.nodeCount;
  const isSettled = before.length === target.nodeCount && before.every(({ membership }) => membership === "voter");
  // An earlier attempt may have added the nodes, and ended before they came to vote.
  if (isSettled && !(await lacksVoters(deployment, before.length))) return;

  const readings = await readNodes(await deployment.agents());
  if (before.length < target.nodeCount) {
    // A new node must hear from every other before it may clone.
    assertNoneStopped(readings, readings);
    task.progress(`Adding ${target.nodeCount - before.length} nodes`);
    await addNodes(deployment, target);
  } else if (before.length > target.nodeCount) {
    assertNoneStopped(
      readings.filter(({ node }) => stays(node)),
      readings,
    );
    task.progress(`Taking ${before.length - target.nodeCount} nodes out of the quorum, one at a time`);
  }
  const record = await deployment.change((current) =>
    changeNodes(current, (node) => ({ membership: stays(node) ? "voter" : "leaving" })),
  );
  const staying = record.nodes.filter(stays).map(({ id }) => id);
  await publishRecord(deployment, task);
  await Promise.all(staying.map((id) => deployment.startNode(id)));
  await waitForVoters(deployment, task, staying);
  await waitUntilHealthy(deployment, task, staying);

  task.signal.throwIfAborted();
  await deployment.change((current) => changeNodes(current, (node) => !stays(node) && { membership: "removed" }));
  await dropRemoved(deployment);
  await publishRecord(deployment, task);
}

export async function waitForVoters(deployment: Deployment, task: TaskContext, ids: string[]): Promise<void> {
  await waitOnCluster(deployment, task, {
    what: `the voters to become ${ids.join(", ")}`,
    needs: ids,
    until: (now) => String(servingPrimary(now)?.status.voters?.toSorted()) === String(ids.toSorted()),
  });
}

async function addNodes(deployment: Deployment, target: Target): Promise<void> {
  const { host, nodes } = await deployment.read();
  const count = (target.nodeCount - nodes.length) * PORTS_PER_NODE;
  await withFreePorts(deployment.site, { host, count }, (ports) =>
    deployment.change((record) => ({
      ...record,
      nodes: [...record.nodes, ...newNodes(nodes.length, target.node, ports)],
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
  const voters = servingPrimary(await readNodes(await deployment.agents()))?.status.voters;
  return voters ? voters.length !== count : false;
}

function assertNoneStopped(needed: NodeReading[], all: NodeReading[]): void {
  if (needed.every(({ node }) => !node.stopped)) return;
  const { problems } = describeCluster(all, []);
  throw new HowdahError("refused", "NodeStopped", `The number of nodes cannot change now. ${problems.join(" ")}`);
}
