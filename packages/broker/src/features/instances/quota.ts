import { type BrokerSettings, HowdahError, type Plan } from "@howdah/contracts";
import type { Knex } from "knex";
import { liveInstances } from "../../store/instances.ts";
import { lockUntilCommit } from "../../store/jobs/lock.ts";
import { runningOperations } from "../../store/operations.ts";

/** Whoever adds an instance, or moves one to another plan, takes this before counting. */
export function lockFleet(trx: Knex.Transaction): Promise<void> {
  return lockUntilCommit(trx, "fleet");
}

export async function assertRoomInService(trx: Knex.Transaction, { quota }: BrokerSettings): Promise<void> {
  await assertRoom("This service", quota.max_instances, liveInstances(trx));
}

/** An instance between two plans counts in both, since the change may yet be rolled back. */
export async function assertRoomInPlan(trx: Knex.Transaction, plan: Plan): Promise<void> {
  const arriving = runningOperations(trx).where({ plan_id: plan.id }).select("deployment");
  const members = liveInstances(trx).where((either) =>
    either.where({ plan_id: plan.id }).orWhereIn("deployment", arriving),
  );
  await assertRoom(`Plan ${plan.name}`, plan.max_instances, members);
}

async function assertRoom(subject: string, limit: number | null, members: Knex.QueryBuilder): Promise<void> {
  if (limit === null) return;
  const [total]: { count: string }[] = await members.count();
  if (Number(total?.count) < limit) return;
  const message = `${subject} has reached its quota of ${limit} ${limit === 1 ? "instance" : "instances"}.`;
  throw new HowdahError("refused", "QuotaExceeded", message, {
    hint: "Delete one, or have the operator raise max_instances.",
  });
}
