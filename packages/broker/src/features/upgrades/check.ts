// Trying an upgrade on a copy. It is an operation, so that no update or delete can meet it.

import { formatBytes, HowdahError, type UpgradeCheck } from "@howdah/contracts";
import type { Broker, InstanceDeps, OperationDeps } from "../../broker.ts";
import { mergeParameters } from "../../parameters/merge.ts";
import { recordingRefusal } from "../../store/events.ts";
import { assertReady, type Instance, lockInstance, openSecrets, sealSecrets } from "../../store/instances.ts";
import { keepingAlive } from "../../store/jobs/lock.ts";
import type { Operation, OperationTarget } from "../../store/operations.ts";
import { assertNotImporting } from "../imports/guards.ts";
import { prepareDeployment } from "../instances/prepare.ts";
import { occupyInstance } from "../operations/add.ts";
import type { Attempt, Outcome } from "../operations/attempt.ts";
import { asFailure } from "../operations/failure.ts";
import { blueprintOf } from "../plans/blueprint.ts";
import { requireOfferedPlan } from "../plans/find.ts";
import { takeSnapshot } from "../sources/snapshot.ts";
import { awaitBackupJobs, backUpNow } from "./backups.ts";

/** It applies nothing, so a block does not stand in its way. */
export async function requestUpgradeCheck(
  broker: InstanceDeps & Pick<Broker, "operations" | "settings">,
  seen: Instance,
  { to, requestedBy: requested_by }: { to: number; requestedBy: string },
): Promise<Operation> {
  const { db, settings } = broker;
  const { deployment } = seen;
  const type = "check-upgrade";
  const operation = await recordingRefusal(db, { deployment, actor: requested_by, action: type }, async () => {
    const snapshot = await takeSnapshot(broker);
    return db.transaction(async (trx) => {
      const instance = await lockInstance(trx, seen);
      assertReady(instance);
      await assertNotImporting(trx, instance, "be checked for an upgrade");
      const { major, parameters, extensions } = mergeParameters(instance, { version: to }, snapshot.inventory);
      if (major === instance.major) {
        throw new HowdahError("refused", "SameMajor", `The instance runs PostgreSQL ${major} already.`);
      }
      const { plan_id } = instance;
      const blueprint = blueprintOf(settings, requireOfferedPlan(settings, plan_id), { deployment, major, parameters });
      const { deployed, secrets } = await keepingAlive(
        trx,
        prepareDeployment(broker, snapshot, { blueprint, instance }),
      );
      const target = { changes: {}, extensions, upgrade: { from: instance.major, to }, instance: { deployed } };
      const sealed = sealSecrets(broker, deployment, secrets);
      return occupyInstance(trx, instance, { type, requested_by, target, secrets: sealed });
    });
  });
  await broker.operations.wake(deployment);
  return operation;
}

/** The operation's secrets never become the instance's. The backup comes last, so that a failure leaves no trace. */
export async function checkUpgrade(broker: OperationDeps, attempt: Attempt, target: OperationTarget): Promise<Outcome> {
  const { operation, instance, task } = attempt;
  const asBefore = { state: "provisioned" } as const;
  try {
    await awaitBackupJobs(broker, attempt);
    const secrets = openSecrets(broker, { ...instance, secrets: operation.secrets });
    const found = await broker.deployer.checkUpgrade(target.instance.deployed, secrets, task);
    await backUpNow(broker, attempt, instance);
    return {
      operation: { state: "succeeded", description: describe(found), upgrade_check: found },
      instance: asBefore,
    };
  } catch (error) {
    const description = `The check failed: ${asFailure(task, error)} Nothing was changed.`;
    return { operation: { state: "failed", description }, instance: asBefore };
  }
}

function describe({ from, to, size_bytes, indexes_to_rebuild: { length } }: UpgradeCheck): string {
  const indexes = length === 1 ? "1 index" : `${length} indexes`;
  return `The instance can be upgraded from PostgreSQL ${from} to ${to}. It holds ${formatBytes(size_bytes)}, and ${indexes} would be rebuilt while apps wait.`;
}
