import type { Knex } from "knex";
import { recordEvent } from "../../store/events.ts";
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
