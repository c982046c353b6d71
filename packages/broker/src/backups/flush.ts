import { describeError } from "@howdah/contracts";
import type { TaskContext } from "@howdah/deployer";
import type { Broker } from "../broker.ts";
import type { Instance } from "../instances/store.ts";
import { nodeSideOf } from "./repository.ts";
import { doneBackups } from "./store.ts";

const PATIENCE_MS = 30_000;

/** Has the latest commits archived, where there is a backup to replay them on. Gives false when that fails. */
export async function flushArchive(broker: Broker, instance: Instance, task: TaskContext): Promise<boolean> {
  const { deployment, deployed, parameters, state } = instance;
  // A stop or a delete has flushed before it took the nodes away.
  if (broker.noBackups || !deployed || state === "stopped" || parameters.continuous_archiving === "disabled")
    return true;
  if (!(await doneBackups(broker.db, deployment).first())) return true;
  try {
    const nodes = (await broker.deployer.director.topology(deployment))?.nodes ?? [];
    if (nodes.every(({ stopped }) => stopped)) return true;
    task.progress("Archiving the latest writes");
    await nodeSideOf(broker, instance).flush(AbortSignal.any([task.signal, AbortSignal.timeout(PATIENCE_MS)]));
    return true;
  } catch (error) {
    task.signal.throwIfAborted();
    task.progress(`The archive may lack the latest writes: ${describeError(error)}`);
    return false;
  }
}
