import type { Broker } from "../broker.ts";
import { addOperation, latestOperation, type Operation, runningOperations } from "../operations/store.ts";
import { changeInstance, type Instance, lockInstance, notReady } from "./store.ts";

/** Needs neither the instance's plan nor its nodes, so whatever went wrong before, it can be deleted. */
export async function deleteInstance(broker: Broker, seen: Instance, requestedBy: string): Promise<Operation> {
  const operation = await broker.db.transaction(async (trx) => {
    const instance = await lockInstance(trx, seen);
    const { deployment, plan_id, state } = instance;
    if (state === "deleting") return latestOperation(trx, deployment);
    if (state === "updating") throw notReady(instance);
    // The create's worker sees this and stops. The delete waits for the lock that it holds.
    await runningOperations(trx)
      .where({ deployment })
      .update({ state: "failed", description: "The create was cancelled by a delete.", finished_at: trx.fn.now() });
    await changeInstance(trx, deployment, { state: "deleting" });
    return addOperation(trx, { deployment, type: "delete", plan_id, requested_by: requestedBy });
  });
  await broker.operations.wake(operation.deployment);
  return operation;
}
