// What each operation does. Every step may be repeated, so after a crash the whole of it is simply run again.

import type { InstanceCommand } from "@howdah/contracts";
import type { Deployer } from "@howdah/deployer";
import type { ArchiveDeps, BackupDeps, InstanceDeps, OperationDeps } from "../broker.ts";
import { flushArchive } from "../features/backups/flush.ts";
import { prepareFork } from "../features/backups/fork.ts";
import { keepKey } from "../features/backups/repository.ts";
import { completeRestore, replaceData } from "../features/backups/restore.ts";
import { declareRolesAndDatabases } from "../features/bindings/declared.ts";
import { collectElections } from "../features/events/elections.ts";
import { abandonImport, adoptRoles, awaitCopy, copyOf, releaseSource } from "../features/imports/lifecycle.ts";
import { carryOutCommand } from "../features/nodes/command.ts";
import { intervene } from "../features/nodes/intervene.ts";
import type { Attempt, Outcome } from "../features/operations/attempt.ts";
import { newCas } from "../features/operations/describe.ts";
import { asFailure, failureOf, rollBack, undoing } from "../features/operations/failure.ts";
import { checkUpgrade } from "../features/upgrades/check.ts";
import { followUpTasksAfter, runFollowUpTasks } from "../features/upgrades/follow-up.ts";
import { upgrade } from "../features/upgrades/upgrade.ts";
import { wantBackup } from "../store/backups.ts";
import { openSecrets } from "../store/instances.ts";
import type { Intervention, OperationOf, OperationTarget, RestoreOrder } from "../store/operations.ts";

export async function perform(broker: OperationDeps, attempt: Attempt): Promise<Outcome> {
  const { operation } = attempt;
  switch (operation.type) {
    case "create":
      return createOrUpdate(broker, attempt, operation);
    case "update": {
      const { target } = operation;
      return target.upgrade
        ? upgrade(broker, attempt, target, target.upgrade)
        : createOrUpdate(broker, attempt, operation);
    }
    case "check-upgrade":
      return checkUpgrade(broker, attempt, operation.target);
    case "delete":
      return remove(broker, attempt);
    case "restore":
      return restore(broker, attempt, operation.restore);
    case "restart":
    case "recreate":
    case "stop":
    case "start":
      return performCommand(broker, attempt, operation.type);
    case "switchover":
    case "stop-node":
    case "start-node":
    case "recreate-node":
    case "recover":
    case "flip-site":
    case "move":
      return performIntervention(broker, attempt, operation.intervention);
  }
}

async function createOrUpdate(
  broker: OperationDeps,
  attempt: Attempt,
  operation: OperationOf<"create" | "update">,
): Promise<Outcome> {
  const { task } = attempt;
  const { type, target } = operation;
  const remarks: string[] = [];
  const failure = operation.failure ?? (await failureOf(task, () => reachTarget(broker, attempt, target, remarks)));
  if (failure === null) {
    if (type === "create" || startsArchiving(attempt, target)) await wantBackup(broker.db, operation.deployment);
    const reached = { ...target.instance, needs_repair: false, chores: followUpTasksAfter(attempt) };
    const { left: chores, said } = await runFollowUpTasks(broker, attempt, { ...attempt.instance, ...reached });
    const done = type === "create" ? "The instance is ready." : "The instance is updated.";
    const all = [...(type === "update" ? newCas(attempt.instance, target) : []), ...remarks, ...said];
    return {
      operation: { state: "succeeded", description: [done, ...all].join(" "), remarks: all },
      instance: { ...reached, chores, state: "provisioned" },
    };
  }
  await attempt.recordFailure(failure);
  if (type !== "create") return rollBack(broker, undoing(attempt), failure);
  await abandonImport(broker, attempt.instance, "the create failed", true);
  return operation.keep_nodes ? keepNodes(target, failure) : cleanUp(broker.deployer, undoing(attempt), failure);
}

/** A create that comes from a restored control database may have ended long ago, and apps may have written since. */
function keepNodes(target: OperationTarget, failure: string): Outcome {
  const description = `The create failed: ${failure} Its nodes were kept. Update the instance to repair it.`;
  return {
    operation: { state: "failed", description },
    instance: { ...target.instance, state: "provisioned", needs_repair: true },
  };
}

function startsArchiving({ instance }: Attempt, { instance: { parameters } }: OperationTarget): boolean {
  const wasOff = instance.parameters.continuous_archiving === "disabled";
  return wasOff && parameters !== undefined && parameters.continuous_archiving !== "disabled";
}

/** A create with `copy_from` goes on to fill the nodes. Once that has begun, they are deployed and must be left alone. */
async function reachTarget(
  broker: ArchiveDeps,
  attempt: Attempt,
  target: OperationTarget,
  remarks: string[],
): Promise<void> {
  const { operation, instance, task } = attempt;
  const copy = operation.type === "create" ? await copyOf(broker.db, instance.deployment) : undefined;
  const hasBegun = Boolean(copy?.progress ?? copy?.finished_at);
  if (!hasBegun) await deployTarget(broker, attempt, target, remarks);
  if (!copy) return;
  const cluster = broker.deployer.cluster(target.instance.deployed, openSecrets(broker, instance));
  const ready = hasBegun ? copy : await adoptRoles(broker, attempt, target, cluster, copy);
  remarks.push(...(await awaitCopy(broker, cluster, ready, task)));
}

/** Extensions come last: that step is all or nothing, so a rollback never has to undo it. */
async function deployTarget(
  broker: ArchiveDeps,
  { operation, instance, task }: Attempt,
  target: OperationTarget,
  remarks: string[],
): Promise<void> {
  const secrets = openSecrets(broker, instance);
  const { deployed } = target.instance;
  const fork = operation.type === "create" && operation.restore && (await prepareFork(broker, operation.restore, task));
  if (fork) remarks.push(fork.remark);
  const options = { create: operation.type === "create", recreate: target.recreate ?? false };
  await broker.deployer.deploy(deployed, secrets, task, fork ? { ...options, restoreFrom: fork.restoreFrom } : options);
  const cluster = broker.deployer.cluster(deployed, secrets);
  if (options.create && instance.parameters.locale) await cluster.assertKnowsLocale();
  await declareRolesAndDatabases(cluster, instance, target, task);
  const { install, remove } = target.extensions;
  if (install.length + remove.length === 0) return;
  task.signal.throwIfAborted();
  if (install.length > 0) task.progress(`Installing extensions: ${install.join(", ")}`);
  if (remove.length > 0) task.progress(`Removing extensions: ${remove.join(", ")}`);
  await cluster.changeExtensions(target.extensions);
}

async function cleanUp(deployer: Deployer, { instance, task }: Attempt, failure: string): Promise<Outcome> {
  task.progress("Removing what the failed create has made");
  const trouble = await failureOf(task, () => deployer.director.delete(instance.deployment, task));
  const aftermath = trouble === null ? "Its nodes were removed." : `Removing its nodes failed too: ${trouble}`;
  return {
    operation: { state: "failed", description: `The create failed: ${failure} ${aftermath} Delete the instance.` },
    instance: { state: "failed" },
  };
}

async function remove(broker: BackupDeps, { instance, task }: Attempt): Promise<Outcome> {
  await collectElections(broker, instance);
  await keepKey(broker, instance);
  const isSourceClean = await releaseSource(broker, instance, task);
  const caveat = (await flushArchive(broker, instance, task)) ? "" : " Its backups lack its latest writes.";
  const failure = await failureOf(task, () => broker.deployer.director.delete(instance.deployment, task));
  const remarks = await abandonImport(broker, instance, "the instance was deleted", isSourceClean);
  if (failure === null) {
    return {
      operation: {
        state: "succeeded",
        description: [`The instance is deleted.${caveat}`, ...remarks].join(" "),
        remarks,
      },
      instance: { state: "deleted", secrets: null, deployed: null, context: {} },
    };
  }
  const description = [`The delete failed: ${failure} Delete the instance again.`, ...remarks].join(" ");
  return { operation: { state: "failed", description, instance_usable: false }, instance: { state: "failed" } };
}

/** The procedure keeps the old data until the restored cluster is healthy, and puts it back if that fails. */
async function restore(broker: OperationDeps, attempt: Attempt, order: RestoreOrder): Promise<Outcome> {
  const { operation, task } = attempt;
  // Once apps may have written to the restored data, no later attempt may replace it again.
  const failure = operation.data_replaced
    ? null
    : (operation.failure ?? (await failureOf(task, () => replaceData(broker, attempt, order.point))));
  const instance = { state: "provisioned" } as const;
  if (failure !== null) {
    await attempt.recordFailure(failure);
    return { operation: { state: "failed", description: `The restore failed: ${failure}` }, instance };
  }
  await attempt.recordMilestone("data_replaced");
  await wantBackup(broker.db, operation.deployment);
  const done = await completeRestore(broker, attempt, order);
  const { left: chores, said } = await runFollowUpTasks(broker, attempt, {
    ...attempt.instance,
    chores: followUpTasksAfter(attempt),
  });
  return {
    operation: { state: "succeeded", description: [done, ...said].join(" ") },
    instance: { ...instance, chores },
  };
}

/** A failed intervention is not undone: what is deployed has not changed, and the status shows how the nodes stand. */
async function performIntervention(
  broker: InstanceDeps,
  attempt: Attempt,
  intervention: Intervention,
): Promise<Outcome> {
  const operation = await intervene(broker, attempt, intervention).then(
    (done) => ({ state: "succeeded", ...done }) as const,
    (error: unknown) => ({ state: "failed", description: asFailure(attempt.task, error) }) as const,
  );
  return { operation, instance: { state: "provisioned" } };
}

/** After a failure the Director says whether the nodes are meant to run. If so, they can be repaired like any others. */
async function performCommand(broker: BackupDeps, attempt: Attempt, command: InstanceCommand): Promise<Outcome> {
  try {
    attempt.task.signal.throwIfAborted();
    const { description, instance } = await carryOutCommand(broker, attempt, command);
    return { operation: { state: "succeeded", description }, instance: { state: "provisioned", ...instance } };
  } catch (error) {
    const description = `The ${command} failed: ${asFailure(attempt.task, error)}`;
    const topology = await broker.deployer.director.topology(attempt.instance.deployment).catch(() => null);
    const isStopped = topology?.stopped ?? command === "start";
    return { operation: { state: "failed", description }, instance: { state: isStopped ? "stopped" : "provisioned" } };
  }
}
