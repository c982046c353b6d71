// The public API, and the tokens that open it. Its routes are listed in the broker's openapi/public.ts.
import * as z from "zod";
import { accepted, instanceState } from "./admin.ts";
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
  /** All but `dashboard` are relative to the broker's address. */
  urls: z.record(z.string(), z.string()),
});
export type PublicInstance = z.infer<typeof publicInstance>;

export const applyRequest = z.strictObject({ force_update: z.boolean("must be true or false").optional() });

export const publicAccepted = accepted.pick({ operation: true });
export type PublicAccepted = z.infer<typeof publicAccepted>;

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
