import { describeError } from "@howdah/contracts";
import type { OperationDeps, SourceDeps } from "../broker.ts";
import { isBlocked } from "../features/maintenance/block.ts";
import { maintenanceBlocked } from "../features/maintenance/refusal.ts";
import type { Attempt, Outcome } from "../features/operations/attempt.ts";
import { changeInstance, lockInstance } from "../store/instances.ts";
import { perform } from "./perform.ts";

/**
 * An update passes the block once more, since one may have been set while it waited. From then on it runs to its end,
 * also after a crash: stopping halfway would leave nodes that differ.
 */
export async function startUnlessBlocked(broker: SourceDeps & OperationDeps, attempt: Attempt): Promise<Outcome> {
  const { db, settings } = broker;
  const { operation } = attempt;
  if (operation.type !== "update" || operation.approved) return perform(broker, attempt);

  const { secrets, target } = operation;
  const { pending = [], forced } = target;
  const { instance, blocked } = await db.transaction(async (trx) => {
    const instance = await lockInstance(trx, attempt.instance);
    if (pending.length > 0 && !forced && isBlocked(settings, instance, new Date())) return { instance, blocked: true };
    await attempt.recordMilestone("approved", trx);
    if (secrets) await changeInstance(trx, instance.deployment, { secrets });
    return { instance: { ...instance, secrets: secrets ?? instance.secrets }, blocked: false };
  });
  if (!blocked) return perform(broker, { ...attempt, instance });

  const description = `Nothing was changed. ${describeError(maintenanceBlocked(settings, instance, pending))}`;
  return {
    operation: { state: "failed", description, instance_usable: true, blocked: true },
    instance: { state: "provisioned" },
  };
}
