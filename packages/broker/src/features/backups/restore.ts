// What the worker does for a restore in place. After a crash it is run again, and the Director carries on from there.
import { describeError, errorCode, HowdahError, type RestorePoint } from "@howdah/contracts";
import type { BackupDeps, ClusterDeps } from "../../broker.ts";
import { wantBackup } from "../../store/backups.ts";
import { deployedState, openSecrets } from "../../store/instances.ts";
import type { RestoreOrder } from "../../store/operations.ts";
import { boundRoles } from "../bindings/credentials.ts";
import { collectElections } from "../events/elections.ts";
import type { Attempt } from "../operations/attempt.ts";
import { describePoint } from "../operations/describe.ts";
import { provideListed } from "../upgrades/follow-up.ts";
import { assertBackupsOn, nodeSideOf } from "./repository.ts";

/** No binding can come or go meanwhile. */
export async function replaceData(broker: BackupDeps, attempt: Attempt, point: RestorePoint): Promise<void> {
  const { instance, task } = attempt;
  // Backups were turned off since an earlier attempt. A deploy settles the swap that it may have left half done.
  if (broker.noBackups && attempt.operation.attempt > 1) {
    await broker.deployer.deploy(deployedState(instance), openSecrets(broker, instance), task);
    const hint = "The operation's steps say whether the old data was put back, or had been replaced already.";
    throw new HowdahError("refused", broker.noBackups.code, "Backups were turned off while it ran.", { hint });
  }
  assertBackupsOn(broker);
  const roles = await boundRoles(broker, instance.deployment);
  await collectElections(broker, instance);
  try {
    await nodeSideOf(broker, instance).restore({ point, roles }, task);
  } catch (error) {
    // The operation fails, but the data has been replaced all the same.
    if (errorCode(error) === "RestoreUnfinished") await wantBackup(broker.db, instance.deployment);
    throw error;
  }
}

/** The data is in place by now, so trouble here is only remarked on. Gives the outcome in words. */
export async function completeRestore(
  broker: ClusterDeps,
  { instance, task }: Attempt,
  order: RestoreOrder,
): Promise<string> {
  const done = `The instance is restored to ${describePoint(order)}.`;
  try {
    await provideListed(broker, instance);
    return done;
  } catch (error) {
    task.signal.throwIfAborted();
    return `${done} Roles, databases or extensions that were added since then could not be put back: ${describeError(error)}`;
  }
}
