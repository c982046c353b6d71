// What the worker does for each intervention. After a crash it is run again from the top.

import { describeError, HowdahError, type InterventionResult, nodeProgress } from "@howdah/contracts";
import type { Deployer, Flip } from "@howdah/deployer";
import { describeMissingMajority } from "@howdah/deployer";
import type { ClusterDeps, InstanceDeps } from "../../broker.ts";
import { wantBackup } from "../../store/backups.ts";
import { clusterOf } from "../../store/instances.ts";
import type { Intervention } from "../../store/operations.ts";
import { boundRoles } from "../bindings/credentials.ts";
import { moveNodes } from "../hosts/move.ts";
import type { Attempt } from "../operations/attempt.ts";
import { provideListed } from "../upgrades/follow-up.ts";
import { nodesOf, requireNode } from "./find.ts";
import { proposeRecovery } from "./inspect.ts";
import { approveRecovery } from "./judge-recovery.ts";

interface Done {
  description: string;
  result: InterventionResult;
}

type Of<Type> = Extract<Intervention, { type: Type }>;

export async function intervene(broker: InstanceDeps, attempt: Attempt, intervention: Intervention): Promise<Done> {
  const { instance, task } = attempt;
  task.signal.throwIfAborted();
  // A recovery and a flip settle for themselves, since they may be resuming their own work.
  if ("node" in intervention && intervention.type !== "recover")
    await broker.deployer.procedures.settle(instance.deployment, task);
  switch (intervention.type) {
    case "switchover":
      return switchOver(broker, attempt, intervention);
    case "stop-node":
      return stopNode(broker, attempt, intervention.node);
    case "start-node":
      return startNode(broker.deployer, attempt, intervention.node);
    case "recreate-node":
      return recreateNode(broker.deployer, attempt, intervention.node);
    case "recover":
      return recover(broker, attempt, intervention);
    case "flip-site":
      return flipSite(broker, attempt, intervention);
    case "move":
      return moveNodes(broker, attempt, intervention.priorities);
  }
}

/** The row names the term to end, so an attempt that finds a later one has nothing left to do but report. */
async function switchOver(
  broker: ClusterDeps,
  { instance, task }: Attempt,
  { from, to }: Of<"switchover">,
): Promise<Done> {
  task.progress(nodeProgress("switch-over", from.id, `to ${to ?? "the best standby"}`));
  const { primary, problems } = await clusterOf(broker, instance).switchover(from, to, task.signal);
  if (primary === from.id || (to !== null && primary !== to)) {
    const message = `${primary} won the election instead of ${to ?? "a standby"}.`;
    throw new HowdahError("failed", "OtherSuccessor", message, {
      hint: 'No write was lost; "howdah history" says why.',
    });
  }
  return {
    description: `Switched over from ${from.id} to ${primary}.`,
    result: { node: primary, former_primary: from.id, warnings: problems },
  };
}

async function stopNode(broker: ClusterDeps, { instance, task }: Attempt, node: string): Promise<Done> {
  await broker.deployer.director.stopNode(instance.deployment, node, task);
  const { nodes, primary, policy } = await clusterOf(broker, instance).status();
  const paused = policy?.paused && !primary ? 'Failover is paused: start the primary, or run "howdah failover".' : null;
  const missing = describeMissingMajority(nodes) ?? paused;
  const warnings = missing ? [`Apps cannot use the database now. ${missing}`] : [];
  return { description: `Stopped ${node}. It stays stopped until it is started.`, result: { node, warnings } };
}

async function startNode(deployer: Deployer, { instance, task }: Attempt, node: string): Promise<Done> {
  await deployer.director.startNode(instance.deployment, node, task);
  return { description: `Started ${node}.`, result: { node, warnings: [] } };
}

async function recreateNode(deployer: Deployer, { instance, task }: Attempt, node: string): Promise<Done> {
  await deployer.director.recreateNode(instance.deployment, node, task);
  const { stopped } = requireNode(await nodesOf(deployer, instance), node);
  const warnings = stopped ? [`${node} was stopped, and stays so until it is started.`] : [];
  return { description: `Recreated ${node}.`, result: { node, warnings } };
}

async function recover(broker: InstanceDeps, attempt: Attempt, intervention: Of<"recover">): Promise<Done> {
  const { node, acceptDataLoss } = intervention;
  const { operation, instance, task } = attempt;
  // The nodes may have moved on since the request. Once this operation has stopped some, they say nothing any more.
  if (!operation.approved) {
    approveRecovery(await proposeRecovery(broker, instance, node), acceptDataLoss);
    await attempt.recordMilestone("approved");
  }
  const highestTerm = acceptDataLoss ? null : intervention.highestTerm;
  const { copy } = await broker.deployer.procedures.recover(instance.deployment, { node, highestTerm }, task);
  await wantBackup(broker.db, instance.deployment);
  return {
    description: `Recovered from ${node}. A copy of its data from before is in ${copy}.`,
    result: { node, copy, warnings: [] },
  };
}

/** After a crash, the procedure carries on from the step that it had reached. */
async function flipSite(broker: InstanceDeps, attempt: Attempt, flip: Flip & { resumes: boolean }): Promise<Done> {
  const { instance, task } = attempt;
  const { primary, copy, warnings } = await broker.deployer.procedures.flipSite(instance.deployment, flip, task);
  const unrepaired = flip.acceptDataLoss || flip.resumes ? await repairAfterLoss(broker, attempt) : [];
  const kept = copy ? ` The other site's data, with any writes that were lost, is in ${copy}.` : "";
  return {
    description: `${flip.to} is the primary site, and ${primary} serves.${kept}`,
    result: { node: primary, site: flip.to, ...(copy && { copy }), warnings: [...warnings, ...unrepaired] },
  };
}

/** The lost writes may have made a binding or an extension, and the latest backup may hold them. Gives warnings. */
async function repairAfterLoss(broker: InstanceDeps, { instance, task }: Attempt): Promise<string[]> {
  await wantBackup(broker.db, instance.deployment);
  const cluster = clusterOf(broker, instance);
  try {
    for (const login of await boundRoles(broker, instance.deployment)) await cluster.createRole(login);
    await provideListed(broker, instance);
    return [];
  } catch (error) {
    task.signal.throwIfAborted();
    return [`The newest bindings and extensions may be missing: ${describeError(error)}`];
  }
}
