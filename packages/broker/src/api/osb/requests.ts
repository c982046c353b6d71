// What platforms send. Unknown fields are ignored, as the API demands. An optional field that is empty counts as
// absent, because generated Go clients send a zero value for whatever they have not set.

import { type BrokerSettings, HowdahError, type Plan } from "@howdah/contracts";
import type { Request } from "express";
import * as z from "zod";
import { choosePlan, SERVICE_ID } from "../../features/plans/find.ts";
import { quote } from "../../input.ts";

const text = z
  .string()
  .max(1024)
  .refine((value) => !value.includes("\0"), "must not hold a NUL character");
const id = text.min(1);
// Not `z.record`, which would drop a key named `__proto__` instead of letting it be refused.
const object = z.custom<Record<string, unknown>>(
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  "must be a JSON object",
);

/** In here, null and "" are values. */
const parameters = object.nullish().transform((value) => value ?? undefined);

const instanceFields = {
  service_id: id,
  parameters,
  context: optional(z.looseObject({ instance_name: optional(text) })),
  maintenance_info: optional(z.object({ version: optional(id) })),
};

export const provisionBody = z.object({ ...instanceFields, plan_id: id, organization_guid: id, space_guid: id });
export const updateBody = z.object({ ...instanceFields, plan_id: optional(id) });

/** A rotation may name nothing but its predecessor. */
export const bindBody = z
  .object({
    service_id: optional(id),
    plan_id: optional(id),
    predecessor_binding_id: optional(id),
    app_guid: optional(text),
    bind_resource: optional(z.object({ app_guid: optional(text) })),
    context: optional(object),
    parameters,
  })
  .refine(
    (body) => body.predecessor_binding_id ?? (body.service_id && body.plan_id),
    "it needs service_id and plan_id",
  );

/** Their values are not checked: an instance whose plan is gone must still be deletable. */
export const deleteQuery = z.object({ service_id: id, plan_id: id });
export const pollQuery = z.object({ operation: z.string().optional() });

export function checkService(serviceId: string | undefined): void {
  if (serviceId === undefined || serviceId === SERVICE_ID) return;
  throw new HowdahError("invalid", "UnknownService", `There is no service with the service_id ${quote(serviceId)}.`, {
    hint: `The service postgresql has the id ${SERVICE_ID}.`,
  });
}

/** Unlike operators, platforms name a plan by its id alone. */
export function planById(settings: BrokerSettings, planId: string): Plan {
  const plan = choosePlan(settings, planId);
  if (plan.id === planId) return plan;
  throw new HowdahError("invalid", "UnknownPlan", `The plan_id ${quote(planId)} is a plan's name.`, {
    hint: `Its id is ${plan.id}.`,
  });
}

export function requireAsync({ query }: Request): void {
  if (query.accepts_incomplete === "true") return;
  throw new HowdahError("refused", "AsyncRequired", "Instances are created, updated and deleted asynchronously.", {
    hint: "Add accepts_incomplete=true to the query.",
  });
}

function optional<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  return z.preprocess((value) => (isEmpty(value) ? undefined : value), schema.optional()).optional();
}

function isEmpty(value: unknown): boolean {
  if (value === null || value === "") return true;
  return typeof value === "object" && !Array.isArray(value) && Object.values(value).every(isEmpty);
}
