// Moves a deployment's nodes to other hosts. A node is never carried over: a successor with a new id and the same index
// clones from the primary, the voters change one at a time, and the old node is removed. Both are on record before
// anything starts, so after a crash the move goes on from there.
import { describeError, HowdahError, nodeProgress } from "@howdah/contracts";
import { isMajority } from "@howdah/quorum";
import type { NodeReading } from "../../../cluster/agents.ts";
import { describeCluster, servingPrimary, workingNodes } from "../../../cluster/health.ts";
import { primaryTermOf, switchOver } from "../../../cluster/primary.ts";
import { awaitElection, waitUntilHealthy } from "../../../cluster/waits.ts";
import { inNewEpoch } from "../../../procedures/flip.ts";
import { changeNodes, idsOf, lastingNodes, members, nodeOf, quorumNodes } from "../../../procedures/layout.ts";
import { allEnded, startAll } from "../../../procedures/run.ts";
import { moveVoters } from "../../../procedures/voters.ts";
import type { Moved, TaskContext } from "../../director.ts";
import { chooseHosts, type NodesWanted, withNewNodes } from "../allocate.ts";
import type { Deployment } from "../deployment.ts";
import { ifInReach } from "../machine.ts";
import { startNode, stopNode } from "../nodes.ts";
import { runOn } from "../procedure-access.ts";
import { publishRecord } from "../publish.ts";
import type { DeploymentRecord, NodeRecord } from "../record.ts";
import { dropRemoved } from "../resize.ts";
import { waitForRouters } from "../routers.ts";
import { assertHostsReachThisMachine } from "./reach.ts";
import { changeRegistry, type Host, readRegistry } from "./registry.ts";
import { adoptNodes } from "./returned.ts";
import { withPatch } from "./stemcells.ts";
import { installOnHosts } from "./upkeep.ts";

/** `hosts` may suppose a drain that has yet to be stored. */
export async function assertCanMove(deployment: Deployment, hosts: Host[]): Promise<void> {
  const record = await deployment.read();
  const leaving = nodesToLeave(record, hosts);
  if (leaving.length === 0) return;
  const chosen = await chooseHosts(deployment.context, asReplaced(record, leaving), successorsFor(record, leaving));
  if (leaving.some(({ host }) => !host))
    await assertHostsReachThisMachine(deployment.context, chosen ?? [], record.host);
}

export async function move(deployment: Deployment, task: TaskContext): Promise<Moved> {
  const moved: Moved["replacements"] = [];
  await dropRemoved(deployment);
  do {
    const earlier = idsOf((await deployment.read()).nodes);
    try {
      await addSuccessors(deployment, await currentHosts(deployment), task);
    } catch (error) {
      if (moved.length === 0 || !(error instanceof HowdahError) || error.kind !== "refused") throw error;
      const primary = servingPrimary(await deployment.readNodes())?.node.id ?? null;
      return { replacements: moved, primary, warnings: [], refusal: error };
    }
    const [hosts, record] = [await currentHosts(deployment), await deployment.read()];
    const replacements = replacementsIn(record);
    if (replacements.length === 0) break;
    const successors = replacements.map(({ successor }) => successor);
    if (await hasLostMajority(deployment, hosts, successors, task)) {
      const unfinished = successors.filter((id) => earlier.includes(id));
      const warnings = await replaceWithoutData(deployment, hosts, unfinished, task);
      const lost = replacements.filter(({ old }) => isLost(nodeOf(record, old), hosts));
      return { replacements: lost, primary: null, warnings };
    }
    await handOver(deployment, hosts, successors, task);
    moved.push(...replacements);
  } while (await hasNodesToLeave(deployment));
  return { replacements: moved, ...(await moveLeadership(deployment, await currentHosts(deployment), task)) };
}

/** The operator may add a host while a node clones. Read the record afterwards: a returned host takes its nodes back here. */
async function currentHosts({ context }: Deployment): Promise<Host[]> {
  const { hosts } = await readRegistry(context);
  for (const host of hosts) await adoptNodes(context, host);
  return hosts;
}

async function hasNodesToLeave(deployment: Deployment): Promise<boolean> {
  const hosts = await currentHosts(deployment);
  return nodesToLeave(await deployment.read(), hosts).length > 0;
}

function replacementsIn(record: DeploymentRecord): Moved["replacements"] {
  return record.nodes.flatMap(({ id, index, replaced }) => {
    const successor = lastingNodes(record).find((node) => node.index === index);
    return replaced && successor ? { old: id, successor: successor.id, host: successor.host?.name ?? "" } : [];
  });
}

const LOST_MAJORITY =
  "A majority of the nodes was lost, so the new ones are empty and there is no primary. " +
  'Run "howdah recover" if a node is left, or else "howdah backup restore".';

/** Those on lost hosts go first, and alone: if they were a majority, the others have the only data. */
function nodesToLeave(record: DeploymentRecord, hosts: Host[]): NodeRecord[] {
  const lost = lastingNodes(record).filter((node) => isLost(node, hosts));
  if (lost.length > 0) return lost;
  return lastingNodes(record).filter((node) => !node.host || hostOf(node, hosts)?.drain === "nodes");
}

function successorsFor({ sites }: DeploymentRecord, leaving: NodeRecord[]): NodesWanted {
  const [{ spec }] = leaving as [NodeRecord];
  return { spec, sites, indexes: leaving.map(({ index }) => index), toHosts: true };
}

function asReplaced(record: DeploymentRecord, leaving: NodeRecord[]): DeploymentRecord {
  return changeNodes(record, ({ id }) => idsOf(leaving).includes(id) && { replaced: true });
}

async function addSuccessors(deployment: Deployment, hosts: Host[], task: TaskContext): Promise<void> {
  const { context, name } = deployment;
  const record = await deployment.read();
  const leaving = nodesToLeave(record, hosts);
  if (leaving.length === 0) return;
  assertIsSettled(record);
  // An operation that has just been undone leaves the nodes down. They serve again, even if they cannot move.
  await startAll(runOn(deployment, task));
  await assertCanMove(deployment, hosts);
  await assertOthersAnswer(deployment, hosts, leaving, task);
  const wish = { ...successorsFor(record, leaving), host: record.host };
  await withNewNodes(context, asReplaced(record, leaving), wish, async (successors, _, hostFields) => {
    const systemOf = (node: NodeRecord | undefined): string | undefined => node && hostOf(node, hosts)?.system;
    if (successors.some((node, offset) => systemOf(node) !== systemOf(leaving[offset])))
      await changeRegistry(context, (registry) => withPatch(registry, [name]));
    await deployment.change((now) => {
      const nodes = inMemberOrder([...asReplaced(now, leaving).nodes, ...successors]);
      return {
        ...now,
        format: 2,
        nodes,
        ...hostFields,
        router: { ...now.router, runs_on: now.router.runs_on ?? "both" },
      };
    });
  });
}

function assertIsSettled({ flip, upgrade, nodes, bootstrap_node_id }: DeploymentRecord): void {
  const isHalfUpdated = new Set(nodes.map(({ spec }) => spec.properties.postgresql.version)).size > 1;
  if (bootstrap_node_id === null && !flip?.fenced && !isHalfUpdated && (!upgrade || upgrade.step === "opened")) return;
  throw new HowdahError("refused", "MoveRefused", "An earlier operation on the instance is unfinished.", {
    hint: 'Run "howdah restart" first.',
  });
}

/** A new node clones from a primary, and only once it has heard from every member. */
async function assertOthersAnswer(
  deployment: Deployment,
  hosts: Host[],
  leaving: NodeRecord[],
  task: TaskContext,
): Promise<void> {
  const readings = await awaitElection(deployment, task);
  const record = await deployment.read();
  const silent = readings.filter(({ node, status }) => (!status || node.stopped) && !idsOf(leaving).includes(node.id));
  const canGoOn = servingPrimary(readings) ? silent.length === 0 : isMajorityGone(record, readings, hosts);
  if (canGoOn) return;
  const { problems } = describeCluster(readings, []);
  throw new HowdahError(
    "refused",
    "MoveRefused",
    `A move needs a primary, and every node that stays. ${problems.join(" ")}`,
    {
      hint: 'Bring them back, or give their hosts up with "howdah host remove --lost". Then run "howdah move".',
    },
  );
}

async function hasLostMajority(
  deployment: Deployment,
  hosts: Host[],
  successors: string[],
  task: TaskContext,
): Promise<boolean> {
  const record = await deployment.read();
  if (!record.nodes.some((node) => isLost(node, hosts))) return false;
  const readings = await awaitElection(deployment, task);
  const before = { nodes: record.nodes.filter(({ id }) => !successors.includes(id)) };
  return !servingPrimary(readings) && isMajorityGone(before, readings, hosts);
}

/** A voter that is merely silent may come back with its data. One that is lost or empty cannot. */
function isMajorityGone(holder: { nodes: NodeRecord[] }, readings: NodeReading[], hosts: Host[]): boolean {
  return !isMajority(quorumNodes(holder), (node) => !isLost(node, hosts) && !isEmpty(readings, node.id));
}

function isEmpty(readings: NodeReading[], id: string): boolean {
  return readings.some(({ node, status }) => node.id === id && status?.has_data === false);
}

/**
 * With no primary, the voters cannot change one at a time. A new epoch names them instead, and puts every term of the
 * lost nodes behind it. Empty nodes do not vote, so nothing serves until the operator has chosen the data.
 *
 * The successors from an `unfinished` move may have cloned without ever having a vote. Their votes could elect a node that
 * lacks acknowledged writes, so they are stopped. A recovery starts them again. Gives warnings.
 */
async function replaceWithoutData(
  deployment: Deployment,
  hosts: Host[],
  unfinished: string[],
  task: TaskContext,
): Promise<string[]> {
  task.progress("Replacing the lost nodes with empty ones");
  const readings = await deployment.readNodes();
  const doubtful = successorsWithData((await deployment.read()).nodes, readings, unfinished);
  // A node that an unfinished move was replacing stays, since the operator may have to recover from it.
  const isGone = (node: NodeRecord): boolean => node.replaced === true && isLost(node, hosts);
  await deployment.change((record) => {
    const { epoch } = inNewEpoch({ ...record, nodes: record.nodes.filter((node) => !isGone(node)) });
    const partOf = (node: NodeRecord): Partial<NodeRecord> | false =>
      isGone(node)
        ? { membership: "removed", keeps_data: true }
        : node.membership === "leaving" && { membership: "voter" };
    const stopped = changeNodes(record, ({ id }) => doubtful.includes(id) && { stopped: true });
    return { ...changeNodes(stopped, partOf), epoch };
  });
  for (const id of doubtful) await ifInReach(stopNode(deployment, id));
  await dropRemoved(deployment);
  await startAll(runOn(deployment, task));
  await publishRecord(deployment, task, { skipSilent: true });
  const stoppedText = (id: string): string =>
    `${id} is stopped until then. It has data too, which may be older or newer than the others'.`;
  return [LOST_MAJORITY, ...doubtful.map(stoppedText)];
}

/** Those of the `unfinished` that are not known to be empty. Refuses while one is silent that nobody has stopped. */
export function successorsWithData(nodes: NodeRecord[], readings: NodeReading[], unfinished: string[]): string[] {
  const doubtful = unfinished.filter((id) => !isEmpty(readings, id));
  // It may have had its vote already, and then be part of a majority that is only silent.
  const silent = nodes.find(
    (node) => doubtful.includes(node.id) && !readings.some((each) => each.node.id === node.id && each.status),
  );
  if (silent && !silent.stopped) {
    throw new HowdahError("refused", "MoveRefused", `${silent.id} does not answer, and may have the latest writes.`, {
      hint: 'Bring it back, or give its host up with "howdah host remove --lost". Then run "howdah move".',
    });
  }
  return doubtful;
}

async function handOver(deployment: Deployment, hosts: Host[], successors: string[], task: TaskContext): Promise<void> {
  const record = await deployment.read();
  const added = record.nodes.filter(({ id }) => successors.includes(id));
  const leaving = record.nodes.filter(({ replaced }) => replaced);
  deployment.absences.tolerate(idsOf(leaving), task.progress);
  try {
    for (const node of added) {
      await installOnHosts(deployment, [node], node.spec, task);
      task.progress(nodeProgress("create", node.id, `on ${node.host?.name}`));
    }
    await cloneAhead(deployment, successors, idsOf(leaving), task);
    await changeVoters(deployment, task);
  } catch (error) {
    task.signal.throwIfAborted();
    const now = await deployment.read();
    const canReturn = now.nodes.every(
      (node) => !node.replaced || (node.membership !== "removed" && !isLost(node, hosts)),
    );
    if (!canReturn || members(now).length !== record.nodes.length) throw error;
    await turnBack(deployment, successors, task).catch(() => Promise.reject(error));
    throw new HowdahError("failed", "MoveFailed", `${describeError(error)} The nodes stay where they were.`, {
      cause: error,
    });
  }
}

/**
 * A clone may take hours, in which a cluster that is one voter short would survive no failure. So the nodes that leave
 * keep their votes until then. One that is silent has to go first, since a new node must hear from every member.
 */
async function cloneAhead(
  deployment: Deployment,
  successors: string[],
  leaving: string[],
  task: TaskContext,
): Promise<void> {
  const working = workingNodes(await deployment.readNodes());
  if (!leaving.every((id) => working.includes(id))) return;
  await publishRecord(deployment, task, { skipSilent: true });
  await allEnded(successors.map((id) => startNode(deployment, id)));
  await waitUntilHealthy(deployment, task, successors);
}

/** The same move with the parts swapped. */
async function turnBack(deployment: Deployment, successors: string[], task: TaskContext): Promise<void> {
  task.progress("Removing the new nodes again");
  await deployment.change((record) => {
    const { nodes } = changeNodes(record, ({ id }) => ({ replaced: successors.includes(id) || undefined }));
    return { ...record, nodes: inMemberOrder(nodes) };
  });
  deployment.absences.tolerate(successors, task.progress);
  await changeVoters(deployment, task);
}

async function changeVoters(deployment: Deployment, task: TaskContext): Promise<void> {
  const staying = idsOf(lastingNodes(await deployment.read()));
  await publishRecord(deployment, task, { skipSilent: true });
  await waitForRouters(deployment, task);
  await moveVoters(runOn(deployment, task), staying.length);
  await publishRecord(deployment, task);
  // A node of the secondary site has no vote to wait for, and its predecessor is a copy of the data until then.
  await waitUntilHealthy(deployment, task, staying);
  for (const { id } of (await deployment.read()).nodes.filter(({ replaced }) => replaced))
    task.progress(nodeProgress("remove", id));
  await dropRemoved(deployment);
}

async function moveLeadership(
  deployment: Deployment,
  hosts: Host[],
  task: TaskContext,
): Promise<Pick<Moved, "primary" | "warnings">> {
  const [record, readings] = [await deployment.read(), await awaitElection(deployment, task)];
  const primary = servingPrimary(readings);
  const drained = idsOf(record.nodes.filter((node) => hostOf(node, hosts)?.drain));
  if (!primary || !drained.includes(primary.node.id)) return { primary: primary?.node.id ?? null, warnings: [] };
  const fit = idsOf(quorumNodes(record)).filter((id) => workingNodes(readings).includes(id) && !drained.includes(id));
  const priorityOf = (id: string): number =>
    describeCluster(readings, []).nodes.find((node) => node.id === id)?.priority ?? 1;
  const [successor] = fit.filter((id) => priorityOf(id) > 0).sort((a, b) => priorityOf(b) - priorityOf(a));
  if (!successor) {
    throw new HowdahError(
      "refused",
      "MoveRefused",
      `The primary ${primary.node.id} has no fit standby on a host that is not drained.`,
      {
        hint: "Drain the host without --primaries-only, or undrain another.",
      },
    );
  }
  task.progress(nodeProgress("switch-over", primary.node.id, `to ${successor}`));
  const { to } = await switchOver(await deployment.agents(), successor, {
    from: primaryTermOf(primary),
    signal: task.signal,
  });
  return { primary: to, warnings: [] };
}

/** A node's place among the members decides its priority. */
function inMemberOrder(nodes: NodeRecord[]): NodeRecord[] {
  return nodes.toSorted((a, b) => Number(a.replaced ?? false) - Number(b.replaced ?? false) || a.index - b.index);
}

function hostOf({ host }: NodeRecord, hosts: Host[]): Host | undefined {
  return hosts.find(({ id }) => id === host?.id);
}

function isLost(node: NodeRecord, hosts: Host[]): boolean {
  return node.host !== undefined && (hostOf(node, hosts)?.lost ?? !hostOf(node, hosts));
}
