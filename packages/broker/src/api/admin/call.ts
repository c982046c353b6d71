// What the handlers of the operator API share.
import type { Accepted } from "@howdah/contracts";
import type { Knex } from "knex";
import { type Instance, requireInstanceByIdOrName } from "../../store/instances.ts";
import type { Operation } from "../../store/operations.ts";
import { type Reply, reply } from "../serve.ts";

export const requestedBy = "operator";

export interface OnInstance {
  params: { instance: string };
}

export function instanceOf(db: Knex, { params }: OnInstance): Promise<Instance> {
  return requireInstanceByIdOrName(db, params.instance);
}

export function begun({ id }: Pick<Instance, "id">, operation: Operation | null): Accepted {
  return { instance_id: id, operation: operation?.id ?? null };
}

/** 200 when there was nothing to do. */
export function begunUnlessNeedless(instance: Instance, operation: Operation | null): Reply<200 | 202, Accepted> {
  return reply(operation ? 202 : 200, begun(instance, operation));
}

/** Looks the instance up, and asks for an operation on it. */
export async function beginOn(
  db: Knex,
  call: OnInstance,
  request: (instance: Instance) => Promise<Operation>,
): Promise<Accepted> {
  const instance = await instanceOf(db, call);
  return begun(instance, await request(instance));
}
