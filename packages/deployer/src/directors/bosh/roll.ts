// BOSH takes the nodes in its own order, whatever their health, and deletes those for which the manifest has no place.
// This is what has to hold before it may begin.

import { describeError, HowdahError } from "@howdah/contracts";
import type { PeerPassword } from "@howdah/host";
import { hasVote, judgeTakeDown, majorityOf } from "@howdah/quorum";
import { readNodes } from "../../cluster/agents.ts";
import { servingPrimary } from "../../cluster/health.ts";
import type { Manifest } from "../../manifest/schema.ts";
import { nodeGroupsOf } from "./groups.ts";
import { isDeployed, lastDeploy, type Posted } from "./history.ts";
import {
  type BoshNode,
  findSilent,
  notDeployed,
  requireNodes,
  staying,
  surplusOf,
  viewOf,
  votersAmong,
} from "./nodes.ts";
import { type DeploymentTasks, majorityNeeds } from "./work.ts";

export interface Roll extends Posted {
  manifest: Manifest;
  recreate: boolean;
  password: PeerPassword;
}

/** Throws a "refused" error for a deploy that would lose data or get stuck. Says whether BOSH may replace silent VMs. */
export async function prepareRoll(work: DeploymentTasks, roll: Roll): Promise<{ mayFix: boolean }> {
  const before = await requireNodes(work.client, work.deployment);
  if (before.length === 0) throw notDeployed(work.deployment);
  assertDataStays(
    before.filter(({ isNew }) => !isNew),
    roll.manifest,
  );
  let [nodes, inTheWay] = [before, await findInTheWay(before, roll.manifest)];
  if (inTheWay.length > 0) {
    for (const node of inTheWay) await repair(work, node, roll.recreate);
    nodes = await requireNodes(work.client, work.deployment);
    inTheWay = await findInTheWay(nodes, roll.manifest);
  }
  const stopped = nodes.filter((node) => node.stopped);
  if (stopped.length + inTheWay.length > 0) {
    // What is deployed already may always be posted: it is the rollback, and drains only nodes that differ from it.
    const isUpdate = !(await isDeployed(work.client, work.deployment, roll));
    const isStuck = isUpdate || (roll.recreate && inTheWay.some((node) => node.stopped));
    if (inTheWay.length > 0 && isStuck) throw majorityNeeds(nodes[0]?.id ?? "A node", inTheWay);
    if (isUpdate) throw wouldMissUpdate(stopped);
  }
  const leaving = surplusOf(nodes, roll.manifest);
  await assertCanLeave(leaving, nodes, roll.password);
  // With fix, a VM that does not answer gets no drain, and so would be deleted while it is a voter.
  if (roll.recreate && leaving.length === 0) return { mayFix: true };
  const silent = nodes.some(({ isNew }) => isNew) ? await findSilent(nodes) : [];
  return { mayFix: silent.length > 0 && silent.every(({ isNew }) => isNew) };
}

/** It is a node's drain that has it taken out of the voters, and BOSH runs none on a node without a VM or jobs. */
async function assertCanLeave(leaving: BoshNode[], nodes: BoshNode[], password: PeerPassword): Promise<void> {
  const undrained = leaving.filter(({ hasNoMachine, isUnconfigured }) => hasNoMachine || isUnconfigured);
  if (undrained.length === 0) return;
  const voters = servingPrimary(await readNodes({ nodes, password }))?.status.voters;
  const ids = undrained.map(({ id }) => id).filter((id) => voters?.includes(id) ?? true);
  if (ids.length === 0) return;
  const message = `BOSH would delete ${ids.join(", ")} without a drain, while the cluster still counts on it.`;
  throw new HowdahError("refused", "NodeDown", message, { hint: 'Run "howdah node start" first.' });
}

/** Such a deploy is not posted: on older Directors it would leave the resurrector without the nodes' jobs. */
export async function changesNothing({ client, deployment }: DeploymentTasks, roll: Roll): Promise<boolean> {
  if (roll.recreate || !(await isDeployed(client, deployment, roll))) return false;
  const nodes = await requireNodes(client, deployment);
  const { fitness } = await viewOf(nodes);
  const areAllFit = nodes.every(({ id, stopped }) => stopped || fitness.has(id));
  return areAllFit && (await lastDeploy(client, deployment)) === "done";
}

function assertDataStays(nodes: BoshNode[], manifest: Manifest): void {
  const voters = nodes.filter(hasVote);
  const planned = nodeGroupsOf(manifest).find(({ name }) => name === voters[0]?.group)?.instances ?? 0;
  if (staying(voters, manifest).length >= majorityOf(Math.min(voters.length, planned))) return;
  const lost = voters
    .filter((node) => staying([node], manifest).length === 0)
    .map(({ id, zone }) => `${id} in ${zone}`);
  const message = `The plan's zones leave out ${lost.join(", ")}, which BOSH would delete with the data.`;
  const hint = "The operator should keep the zones of a majority of the nodes in azs, and move the others first.";
  throw new HowdahError("refused", "ZoneHoldsData", message, { hint });
}

/** The nodes out of service, if for their sake the drain of the first node would wait in vain. */
async function findInTheWay(nodes: BoshNode[], manifest: Manifest): Promise<BoshNode[]> {
  // BOSH deletes the nodes that leave before it updates any, and passes over those that are stopped.
  const kept = staying(nodes, manifest);
  const first = kept.find((node) => !node.stopped && hasVote(node));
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
