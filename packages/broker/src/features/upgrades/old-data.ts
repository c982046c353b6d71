// The old major's data is the only other copy until the new major has a backup.
import { describeError } from "@howdah/contracts";
import type { Broker, LockDeps, RequestDeps } from "../../broker.ts";
import { doneBackups } from "../../store/backups.ts";
import { type Instance, instances, readInstance } from "../../store/instances.ts";
import { tryLocked } from "../durable-work.ts";

export async function mayDropOldData(
  { db, noBackups }: Pick<Broker, "db" | "noBackups">,
  { deployment, major }: Instance,
): Promise<boolean> {
  return noBackups !== null || (await doneBackups(db, deployment, major).whereNull("error").first()) !== undefined;
}

/** For the backups' worker. It takes the operations' lock: in the next upgrade, the old data would be the way back. */
export async function removeWaitingOldData(
  broker: RequestDeps & LockDeps & Pick<Broker, "deployer" | "logger" | "noBackups">,
  seen: Instance,
  signal: AbortSignal,
): Promise<void> {
  const { db, logger } = broker;
  const { id, deployment } = seen;
  if (!seen.chores.includes("old-data")) return;
  const log = logger.child({ instance: id, deployment });
  await tryLocked(broker, broker.operations, deployment, signal, async (held) => {
    const instance = await readInstance(db, deployment);
    if (instance.state !== "provisioned" || instance.needs_repair || !(await mayDropOldData(broker, instance))) return;
    const task = { contextId: `${deployment}-old-data`, signal: held, progress: log.info.bind(log) };
    await broker.deployer.procedures.removeOldMajor(deployment, task);
    await instances(db)
      .where({ deployment })
      .update({ chores: db.raw("array_remove(chores, 'old-data')") });
  }).catch((error: unknown) => {
    signal.throwIfAborted();
    log.error(`Cannot remove the old major's data: ${describeError(error)}`);
  });
}
