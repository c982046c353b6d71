import type { Knex } from "knex";
import type { RequestDeps } from "../../broker.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import { changeInstance, type Instance, lockInstance } from "../../store/instances.ts";
import { latestOperation, type Operation, type OperationRequest, operations } from "../../store/operations.ts";
import { actionOf, describeRequest } from "./describe.ts";

type NewOperation = OperationRequest &
  Pick<Operation, "deployment" | "plan_id" | "requested_by"> &
  Partial<Pick<Operation, "secrets" | "run_by_caller">>;

/** `remark` is for the audit trail. */
export async function addOperation(trx: Knex.Transaction, operation: NewOperation, remark = ""): Promise<Operation> {
  await operations(trx).insert({ ...operation, description: "Waiting for a worker" });
  const { deployment, requested_by: actor } = operation;
  const added = await latestOperation(trx, deployment);
  const detail = `${remark} ${describeRequest(added)}`.trim();
  const updates = "target" in operation ? operation.target.pending : [];
  await recordEvent(trx, { deployment, actor, action: actionOf(added), outcome: "accepted", detail, updates });
  return added;
}

/** Runs `decide` under the instance's lock. Then it wakes a worker, or records the refusal. */
export async function requestOperation<T extends Operation | null>(
  { db, operations: queue }: RequestDeps,
  seen: Instance,
  { action, requestedBy: actor }: { action: string; requestedBy: string },
  decide: (trx: Knex.Transaction, instance: Instance) => Promise<T>,
): Promise<T> {
  const operation = await recordingRefusal(db, { deployment: seen.deployment, actor, action }, () =>
    db.transaction(async (trx) => decide(trx, await lockInstance(trx, seen))),
  );
  if (operation) await queue.wake(operation.deployment);
  return operation;
}

/** Adds an operation that keeps the plan, and marks the instance as busy until it ends. */
export async function occupyInstance(
  trx: Knex.Transaction,
  { deployment, plan_id }: Instance,
  asked: OperationRequest & Pick<NewOperation, "requested_by" | "secrets">,
): Promise<Operation> {
  await changeInstance(trx, deployment, { state: "updating" });
  return addOperation(trx, { ...asked, deployment, plan_id });
}
