// Before any downtime. It leaves a copy of the primary in that node's staging directory, and changes nothing else.
import { formatBytes, HowdahError, reserveOf, type UpgradeCheck } from "@howdah/contracts";
import type { Office } from "../../../cluster/cluster.ts";
import { describeCluster, servingPrimary } from "../../../cluster/health.ts";
import { assertSameFixedParts } from "../../../drift/fixed-parts.ts";
import type { TaskContext } from "../../director.ts";
import { agentConfigOf } from "../configs.ts";
import type { Deployment } from "../deployment.ts";
import { runOnNodes, runTask } from "../node-tasks.ts";
import { committedMajor, isOnItsWayOut, members, type NodeSpec, nodeOf } from "../record.ts";
import { awaitElection } from "../waits.ts";

/** For each node's WAL, and a new catalog. */
const SPARE_BYTES = 128 * 1024 * 1024;

export interface Upgrade {
  deployment: Deployment;
  spec: NodeSpec;
  task: TaskContext;
}

export interface Prepared {
  primary: Office;
  check: UpgradeCheck;
}

export async function prepare(upgrade: Upgrade, backUp: () => Promise<void>): Promise<Prepared> {
  const { deployment, spec, task } = upgrade;
  const record = await deployment.read();
  const [from, to] = [committedMajor(record), spec.properties.postgresql.version];
  if (to <= from) throw new HowdahError("invalid", "CannotChange", `PostgreSQL ${to} is no higher than ${from}.`);
  for (const { properties } of members(record).map((node) => node.spec)) {
    assertSameFixedParts({ ...properties, postgresql: { ...properties.postgresql, version: to } }, spec.properties);
  }
  task.progress("Checking the nodes' health and their disks");
  await clearStaging(deployment, task);
  const { id } = await healthyPrimary(deployment, task);
  await assertRoom(deployment, id, task);
  await backUp();
  // The backup may lie on the same volume.
  const size_bytes = await assertRoom(deployment, id, task);

  const primary = await healthyPrimary(deployment, task);
  task.progress(`Copying the primary ${primary.id}, and trying PostgreSQL ${to} on the copy`);
  const node = { ...nodeOf(record, primary.id), spec };
  const order = { kind: "stage-upgrade", next: agentConfigOf(deployment.folder, record, node) } as const;
  try {
    const indexes = await runTask(deployment, node.id, order, task, spec.machine.programs);
    return { primary, check: { from, to, size_bytes, indexes_to_rebuild: indexes } };
  } catch (error) {
    task.signal.throwIfAborted();
    await clearStaging(deployment, task);
    throw error;
  }
}

export async function clearStaging(deployment: Deployment, task: TaskContext): Promise<void> {
  await runOnNodes(deployment, { kind: "clear", directory: "upgrading" }, task);
}

/** Gives the size of the data. Each node holds it twice for a while, and here they share a volume. */
async function assertRoom(deployment: Deployment, primary: string, task: TaskContext): Promise<number> {
  const { data_bytes, free_bytes, total_bytes } = await runTask(deployment, primary, { kind: "measure-space" }, task);
  const count = members(await deployment.read()).length;
  // Past the reserve, every primary on the volume would open its parachute.
  const neededBytes = count * (1.1 * data_bytes + SPARE_BYTES) + reserveOf({ totalBytes: total_bytes });
  if (neededBytes <= free_bytes) return data_bytes;
  const message = `It needs ${formatBytes(neededBytes)} beside the present data, and ${formatBytes(free_bytes)} are free.`;
  throw new HowdahError("refused", "UpgradeRefused", message, { hint: "Ask the operator to make room." });
}

export async function isStillInOffice(deployment: Deployment, { id, term }: Office): Promise<boolean> {
  const primary = servingPrimary(await deployment.readNodes());
  return primary?.node.id === id && primary.status.term === term;
}

async function healthyPrimary(deployment: Deployment, task: TaskContext): Promise<Office> {
  const record = await deployment.read();
  const readings = await awaitElection(deployment, task);
  const primary = servingPrimary(readings);
  const isSettled =
    !record.deleting &&
    record.bootstrap_node_id === null &&
    record.nodes.every((node) => !isOnItsWayOut(node) && node.pending === "none");
  // What keeps only apps from working, such as a lockout of their own, must not let them hold up maintenance.
  const ofNodes = readings.map(({ node, status }) => ({ node, status: status && { ...status, problems: [] } }));
  const { problems } = describeCluster(ofNodes, isSettled ? [] : ["An earlier change is unfinished."]);
  if (primary?.status.term && problems.length === 0) return { id: primary.node.id, term: primary.status.term };
  throw new HowdahError("refused", "UpgradeRefused", `Only a healthy instance is upgraded. ${problems.join(" ")}`);
}
