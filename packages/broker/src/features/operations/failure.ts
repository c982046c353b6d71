// How a step of an operation fails, and how an update is undone after that.
import { asSentence, describeError } from "@howdah/contracts";
import type { TaskContext } from "@howdah/deployer";
import type { ClusterDeps } from "../../broker.ts";
import { clusterOf, deployedState, type Instance, openSecrets } from "../../store/instances.ts";
import type { Attempt, Outcome } from "./attempt.ts";

/** Why `step` failed, or null. */
export async function failureOf(task: TaskContext, step: () => Promise<void>): Promise<string | null> {
  try {
    task.signal.throwIfAborted();
    await step();
    return null;
  } catch (error) {
    return asFailure(task, error);
  }
}

/** The error as a sentence. An abort is no failure: it is thrown on, and the operation resumes. */
export function asFailure({ signal }: TaskContext, error: unknown): string {
  signal.throwIfAborted();
  return asSentence(describeError(error));
}

/** Under a context id of its own, so that a Director does not take the undoing for the work that has failed. */
export function undoing(attempt: Attempt): Attempt {
  return { ...attempt, task: { ...attempt.task, contextId: `${attempt.task.contextId}-undo` } };
}

export async function rollBack(broker: ClusterDeps, { instance, task }: Attempt, failure: string): Promise<Outcome> {
  task.progress({ step: "roll-back", text: "Rolling back to what was deployed before" });
  const trouble = await failureOf(task, () =>
    broker.deployer.deploy(deployedState(instance), openSecrets(broker, instance), task),
  );
  const isWhole = trouble === null;
  const usable = isWhole || (await serves(broker, instance));
  const aftermath = isWhole
    ? "The instance was rolled back and runs as before."
    : `The rollback failed too: ${trouble} Update the instance again to repair it.`;
  return {
    operation: { state: "failed", description: `The update failed: ${failure} ${aftermath}`, instance_usable: usable },
    instance: { state: "provisioned", needs_repair: !isWhole },
  };
}

/** A node that is broken fails a deploy, while the others serve on. */
export function serves(broker: ClusterDeps, instance: Instance): Promise<boolean> {
  return clusterOf(broker, instance)
    .status()
    .then(
      ({ primary }) => primary !== null,
      () => false,
    );
}
