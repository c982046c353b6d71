// What each operation does. Every step may be repeated, so after a crash the whole of it is simply run again.
import { describeError } from "@howdah/contracts";
import type { TaskContext } from "@howdah/deployer";
import type { Broker } from "../broker.ts";
import { deployedState, openSecrets } from "../instances/store.ts";
import type { Attempt, Outcome } from "./attempt.ts";
import type { Target } from "./store.ts";

export async function perform(broker: Broker, attempt: Attempt): Promise<Outcome> {
  const { operation, task } = attempt;
  const { target, type } = operation;
  if (!target) return remove(broker, attempt);

  const failure = operation.failure ?? (await failureOf(task, () => reach(broker, attempt, target)));
  if (failure === null) {
    return {
      operation: {
        state: "succeeded",
        description: type === "create" ? "The instance is ready." : "The instance is updated.",
      },
      instance: { ...target.instance, state: "provisioned", needs_repair: false },
    };
  }
  await attempt.recordFailure(failure);
  const undoing = { ...attempt, task: { ...task, contextId: `${task.contextId}-undo` } };
  return type === "create" ? cleanUp(broker, undoing, failure) : rollBack(broker, undoing, failure);
}

/** Extensions come last: that step is all or nothing, so a rollback never has to undo it. */
async function reach(broker: Broker, { instance, task }: Attempt, target: Target): Promise<void> {
  const secrets = openSecrets(broker, instance);
  const { deployed } = target.instance;
  await broker.deployer.deploy(deployed, secrets, task);
  const { install, remove } = target.extensions;
  if (install.length + remove.length === 0) return;
  task.signal.throwIfAborted();
  if (install.length > 0) task.progress(`Installing extensions: ${install.join(", ")}`);
  if (remove.length > 0) task.progress(`Removing extensions: ${remove.join(", ")}`);
  await broker.deployer.cluster(deployed, secrets).changeExtensions(target.extensions);
}

async function cleanUp({ deployer }: Broker, { instance, task }: Attempt, failure: string): Promise<Outcome> {
  task.progress("Removing what the failed create has made");
  const trouble = await failureOf(task, () => deployer.director.delete(instance.deployment, task));
  const aftermath = trouble === null ? "Its nodes were removed." : `Removing its nodes failed too: ${trouble}`;
  return {
    operation: { state: "failed", description: `The create failed: ${failure} ${aftermath} Delete the instance.` },
    instance: { state: "failed" },
  };
}

async function rollBack(broker: Broker, { instance, task }: Attempt, failure: string): Promise<Outcome> {
  task.progress("Rolling back to what was deployed before");
  const trouble = await failureOf(task, () =>
    broker.deployer.deploy(deployedState(instance), openSecrets(broker, instance), task),
  );
  const usable = trouble === null;
  const aftermath = usable
    ? "The instance was rolled back and runs as before."
    : `The rollback failed too: ${trouble} Update the instance again to repair it.`;
  return {
    operation: { state: "failed", description: `The update failed: ${failure} ${aftermath}`, instance_usable: usable },
    instance: { state: "provisioned", needs_repair: !usable },
  };
}

async function remove({ deployer }: Broker, { instance, task }: Attempt): Promise<Outcome> {
  const failure = await failureOf(task, () => deployer.director.delete(instance.deployment, task));
  if (failure === null) {
    return {
      operation: { state: "succeeded", description: "The instance is deleted." },
      instance: { state: "deleted", secrets: null, deployed: null, context: {} },
    };
  }
  const description = `The delete failed: ${failure} Delete the instance again.`;
  return { operation: { state: "failed", description, instance_usable: false }, instance: { state: "failed" } };
}

/** Why `step` failed, as a sentence, or null. An abort is no failure: it is thrown on, and the operation resumes. */
async function failureOf({ signal }: TaskContext, step: () => Promise<void>): Promise<string | null> {
  try {
    signal.throwIfAborted();
    await step();
    return null;
  } catch (error) {
    signal.throwIfAborted();
    return describeError(error)
      .trim()
      .replace(/(?<![.?!])$/, ".");
  }
}
