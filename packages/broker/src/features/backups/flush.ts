import { describeError } from "@howdah/contracts";
import type { TaskContext } from "@howdah/deployer";
import type { ArchiveDeps, Broker } from "../../broker.ts";
import { archives, doneBackups } from "../../store/backups.ts";
import type { Instance } from "../../store/instances.ts";
import { assertBackupsOn, nodeSideOf } from "./repository.ts";

const PATIENCE_MS = 30_000;

/** Has the latest commits archived, where there is a backup to replay them on. Gives false when some may be missing. */
export async function flushArchive(broker: ArchiveDeps, instance: Instance, task: TaskContext): Promise<boolean> {
  const { db } = broker;
  const { deployment, parameters } = instance;
  if (parameters.continuous_archiving === "disabled" || !(await doneBackups(db, deployment).first())) return true;
  // Since an upgrade there may be none that today's WAL replays on.
  if (!(await doneBackups(db, deployment, instance.major).first())) return false;
  const isFlushed = await tryFlush(broker, instance, task);
  if (isFlushed === null) return !(await archives(db).where({ deployment }).first())?.flush_failed;
  await archives(db).where({ deployment }).update({ flush_failed: !isFlushed });
  return isFlushed;
}

/** Null after a stop or a delete, which has tried before it took the nodes away. */
async function tryFlush(
  broker: Pick<Broker, "deployer" | "noBackups" | "vault">,
  instance: Instance,
  task: TaskContext,
): Promise<boolean | null> {
  if (!instance.deployed || instance.state === "stopped") return null;
  try {
    const topology = await broker.deployer.director.topology(instance.deployment);
    if (!topology || topology.stopped) return null;
    assertBackupsOn(broker);
    if (topology.nodes.every(({ stopped }) => stopped)) throw new Error("Every node is stopped.");
    task.progress("Archiving the latest writes");
    await nodeSideOf(broker, instance).flush(AbortSignal.any([task.signal, AbortSignal.timeout(PATIENCE_MS)]));
    return true;
  } catch (error) {
    task.signal.throwIfAborted();
    task.progress(`The archive may lack the latest writes: ${describeError(error)}`);
    return false;
  }
}
