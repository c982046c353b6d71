// BOSH takes the nodes in its own order, whatever their health, and deletes those for which the manifest has no place.
// This is what has to hold before it may begin.

import { describeError, HowdahError } from "@howdah/contracts";
import { judgeTakeDown, majorityOf } from "@howdah/quorum";
import type { InstanceGroup } from "../../manifest/schema.ts";
import { didLastDeploySucceed, isDeployed, type Posted } from "./history.ts";
import { type BoshNode, notDeployed, requireNodes, viewOf, votersAmong } from "./nodes.ts";
import { type DeploymentTasks, majorityNeeds } from "./work.ts";

export interface Roll extends Posted {
  group: InstanceGroup;
  recreate: boolean;
}

/** Throws a "refused" error for a deploy that would lose data or get stuck. Says whether every node has a place. */
export async function prepareRoll(work: DeploymentTasks, roll: Roll): Promise<{ keepsAll: boolean }> {
  const before = await requireNodes(work.client, work.deployment);
  if (before.length === 0) throw notDeployed(work.deployment);
  assertDataStays(
    before.filter(({ isNew }) => !isNew),
    roll.group,
  );
  let [nodes, inTheWay] = [before, await findInTheWay(before, roll.group)];
  if (inTheWay.length > 0) {
    for (const node of inTheWay) await repair(work, node, roll.recreate);
    nodes = await requireNodes(work.client, work.deployment);
    inTheWay = await findInTheWay(nodes, roll.group);
  }
  const stopped = nodes.filter((node) => node.stopped);
  if (stopped.length + inTheWay.length > 0) {
    // What is deployed already may always be posted: it is the rollback, and drains only nodes that differ from it.
    const isUpdate = !(await isDeployed(work.client, work.deployment, roll));
    const isStuck = isUpdate || (roll.recreate && inTheWay.some((node) => node.stopped));
    if (inTheWay.length > 0 && isStuck) throw majorityNeeds(nodes[0]?.id ?? "A node", inTheWay);
    if (isUpdate) throw wouldMissUpdate(stopped);
  }
  return { keepsAll: staying(nodes, roll.group).length === nodes.length };
}

/** Such a deploy is not posted: on older Directors it would leave the resurrector without the nodes' jobs. */
export async function changesNothing({ client, deployment }: DeploymentTasks, roll: Roll): Promise<boolean> {
  if (roll.recreate || !(await isDeployed(client, deployment, roll))) return false;
  const nodes = await requireNodes(client, deployment);
  const { fitness } = await viewOf(nodes);
  return nodes.every(({ id, stopped }) => stopped || fitness.has(id)) && didLastDeploySucceed(client, deployment);
}

/** BOSH keeps the lowest indexes, and moves no disk to another zone. */
function staying(nodes: BoshNode[], { azs, instances }: InstanceGroup): BoshNode[] {
  return nodes.filter(({ zone }) => (Array.isArray(azs) ? azs.includes(zone) : zone === null)).slice(0, instances);
}

function assertDataStays(nodes: BoshNode[], group: InstanceGroup): void {
  const kept = staying(nodes, group);
  if (kept.length >= majorityOf(Math.min(nodes.length, group.instances))) return;
  const lost = nodes.filter((node) => staying([node], group).length === 0).map(({ id, zone }) => `${id} in ${zone}`);
  const message = `The plan's zones leave out ${lost.join(", ")}, which BOSH would delete with the data.`;
  const hint = "The operator should keep the zones of a majority of the nodes in azs, and move the others first.";
  throw new HowdahError("refused", "ZoneHoldsData", message, { hint });
}

/** The nodes out of service, if for their sake the drain of the first node would wait in vain. */
async function findInTheWay(nodes: BoshNode[], group: InstanceGroup): Promise<BoshNode[]> {
  // BOSH deletes the nodes that leave before it updates any, and passes over those that are stopped.
  const kept = staying(nodes, group);
  const first = kept.find(({ stopped }) => !stopped);
  const view = { ...(await viewOf(nodes)), voters: votersAmong(kept) };
  const verdict = first && judgeTakeDown(view, first.id, { electionIsOverdue: true });
  return verdict?.step === "wait" ? kept.filter(({ id }) => verdict.unfit.includes(id)) : [];
}

/** A start makes a VM that is missing, as after an update that failed at this node, and leaves running jobs alone. */
async function repair(work: DeploymentTasks, node: BoshNode, recreate: boolean): Promise<void> {
  // One that an earlier attempt is recreating looks stopped for a while.
  if (node.stopped && !(await work.tasks.hasBegun(`mend-${node.index}`))) return;
  const action = recreate
    ? ({ verb: "recreate", query: { ignore_unresponsive_agent: "true" } } as const)
    : ({ verb: "start" } as const);
  await work.act(node, { ...action, step: "mend" }).catch((error: unknown) => {
    work.task.signal.throwIfAborted();
    work.task.progress(`${node.id} stays out of service. ${describeError(error)}`);
  });
}

/** A deploy passes over such a node, and a start brings it back as it was: on old versions, and with old peers. */
function wouldMissUpdate(stopped: BoshNode[]): HowdahError {
  const message = `BOSH would leave ${stopped.map(({ id }) => id).join(", ")} out of the update, as stopped.`;
  return new HowdahError("refused", "NodeStopped", message, { hint: 'Run "howdah node start" first.' });
}
