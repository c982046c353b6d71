import { asSentence, describeError } from "@howdah/contracts";
import type { TaskContext } from "@howdah/deployer";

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
