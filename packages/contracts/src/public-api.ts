// The public API, with a bearer token for the one instance. Every refusal is an `errorBody`.
//
//   GET    /v1/instances/:id                                                 200 PublicInstance
//   GET    /v1/instances/:id/maintenance                                     200 Maintenance
//   PATCH  /v1/instances/:id/maintenance                 MaintenanceChange   200 Maintenance
//   POST   /v1/instances/:id/maintenance/apply           ApplyRequest        202 PublicAccepted, or 200 with nothing to do
//   GET    /v1/instances/:id/operations/:operation                           200 PublicOperation
//
// The operator issues the tokens.
//
//   POST   /admin/instances/:instance/tokens             TokenRequest        201 IssuedToken
import * as z from "zod";
import { accepted, instanceState, operationProgress } from "./admin.ts";
import { maintenance } from "./maintenance.ts";

export const publicInstance = z.object({
  id: z.string(),
  name: z.string().nullable(),
  plan_id: z.string(),
  service_id: z.string(),
  state: instanceState,
  /** The organization. */
  tenant_id: z.string().nullable(),
  tenant_name: z.string().nullable(),
  /** The space. */
  subtenant_id: z.string().nullable(),
  subtenant_name: z.string().nullable(),
  created_at: z.string(),
  updated_at: z.string(),
  ...maintenance.pick({ available_updates: true, warning: true }).shape,
  /** Relative to the broker's address. */
  urls: z.record(z.string(), z.string()),
});
export type PublicInstance = z.infer<typeof publicInstance>;

export const applyRequest = z.strictObject({ force_update: z.boolean("must be true or false").optional() });

export const publicAccepted = accepted.pick({ operation: true });
export type PublicAccepted = z.infer<typeof publicAccepted>;

export const publicOperation = operationProgress.pick({ state: true, description: true });
export type PublicOperation = z.infer<typeof publicOperation>;

const LIFETIME = "must be a whole number of seconds from 1 to 86400, which is a day";

export const tokenRequest = z.strictObject({
  read_only: z.boolean().default(false),
  ttl_seconds: z.int(LIFETIME).min(1, LIFETIME).max(86_400, LIFETIME).default(3600),
});
export type TokenRequest = z.infer<typeof tokenRequest>;

export const issuedToken = z.object({
  token: z.string(),
  /** What the audit trail calls it. */
  token_id: z.string(),
  instance_id: z.string(),
  read_only: z.boolean(),
  expires_at: z.string(),
});
export type IssuedToken = z.infer<typeof issuedToken>;
