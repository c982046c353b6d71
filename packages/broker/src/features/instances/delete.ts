import type { Knex } from "knex";
import type { RequestDeps } from "../../broker.ts";
import { recordEvent } from "../../store/events.ts";
import { changeInstance, type Instance, notReady } from "../../store/instances.ts";
import { latestOperation, type Operation, runningOperations } from "../../store/operations.ts";
import { addOperation, requestOperation } from "../operations/add.ts";

/** Needs neither the instance's plan nor its nodes, so whatever went wrong before, it can be deleted. */
export function deleteInstance(broker: RequestDeps, seen: Instance, requestedBy: string): Promise<Operation> {
  return requestOperation(broker, seen, { action: "delete", requestedBy }, async (trx, instance) => {
    const { deployment, plan_id, state } = instance;
    if (state === "deleting") return latestOperation(trx, deployment);
    if (state === "updating") throw notReady(instance);
    await cancelCreate(trx, deployment);
    await changeInstance(trx, deployment, { state: "deleting" });
    return addOperation(trx, { deployment, type: "delete", plan_id, requested_by: requestedBy });
  });
}

/** The create's worker sees this and stops. The delete waits for the lock that it holds. */
async function cancelCreate(trx: Knex.Transaction, deployment: string): Promise<void> {
  const detail = "The create was cancelled by a delete.";
  const [cancelled] = await runningOperations(trx)
    .where({ deployment })
    .update({ state: "failed", description: detail, finished_at: trx.fn.now() })
    .returning("requested_by");
  if (!cancelled) return;
  await recordEvent(trx, { deployment, actor: cancelled.requested_by, action: "create", outcome: "failed", detail });
}
