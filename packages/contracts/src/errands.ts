// Errands in the operator API.
import * as z from "zod";
import { operationState } from "./admin.ts";

/** Each update holds a connection to the control database. */
const MAX_IN_PARALLEL = 20;
const PARALLEL_RULE = `must be a whole number from 1 to ${MAX_IN_PARALLEL}`;
const CANARY_RULE = "must be a whole number from 0 to 10000";
const maxInParallel = z.int(PARALLEL_RULE).min(1, PARALLEL_RULE).max(MAX_IN_PARALLEL, PARALLEL_RULE);
const canaries = z.int(CANARY_RULE).min(0, CANARY_RULE).max(10_000, CANARY_RULE);

/** The errands' keys under `maintenance` in the settings file. */
export const errandSettings = z.object({
  errands: z
    .strictObject({
      /** When deployment-updater runs by itself, as a cron expression. The updater checks it when it opens. */
      schedule: z.string().trim().min(1).max(255).nullable().default(null),
      time_zone: z.string().min(1).max(255).default("UTC"),
      max_in_parallel: maxInParallel.default(1),
      canaries: canaries.default(1),
      /** How long a run keeps coming back to a busy instance. */
      busy_timeout_seconds: z.int().min(0).max(86_400).default(600),
    })
    .prefault({}),
});
export type ErrandSettings = z.infer<typeof errandSettings>["errands"];

export const rolloutErrand = z.enum(["deployment-updater", "force_deployment_updater"]);
export type RolloutErrand = z.infer<typeof rolloutErrand>;

const label = z.string().regex(/^[^\p{Cc}\p{Cs}]{1,255}$/u, "must be 1 to 255 printable characters");

export const rolloutOptions = z.strictObject({
  instance_type: z.enum(["outdated", "provisioned", "failed"]).default("outdated"),
  strategy: z.enum(["update", "recreate"]).default("update"),
  max_in_parallel: maxInParallel,
  canaries,
  /** A GUID or a name, as is `space`. */
  org: label.nullable().default(null),
  space: label.nullable().default(null),
});
export type RolloutOptions = z.infer<typeof rolloutOptions>;

/** Operators share one login, so `by` says which of them asks. */
export const cancelRequest = z.strictObject({ by: label.optional() });

/** The settings supply the limits that are left out. */
export const rolloutRequest = rolloutOptions
  .partial({ max_in_parallel: true, canaries: true })
  .extend({ ...cancelRequest.shape, dry_run: z.boolean().default(false) });
export type RolloutRequest = z.input<typeof rolloutRequest>;

export const errandReport = z.object({
  updated: z.array(z.string()),
  scheduled: z.array(z.object({ id: z.string(), at: z.string() })),
  skipped: z.array(z.object({ id: z.string(), reason: z.string() })),
  failed: z.array(z.object({ id: z.string(), error: z.string() })),
});
export type ErrandReport = z.infer<typeof errandReport>;

/** One instance in one run. */
export const instanceOutcome = z.object({
  id: z.string(),
  name: z.string().nullable(),
  state: z.enum(["pending", "updating", "updated", "scheduled", "skipped", "failed"]),
  /** What is or was to be applied, the reason for a skip, or the cause of a failure. */
  detail: z.string(),
  /** When its window opens, if it is scheduled. */
  at: z.string().nullable(),
  canary: z.boolean(),
});
export type InstanceOutcome = z.infer<typeof instanceOutcome>;

/** What has happened so far or, in a dry run, what would. */
export const errandOutcomes = z.object({
  description: z.string(),
  report: errandReport,
  /** In the order of work. */
  instances: z.array(instanceOutcome),
});
export type ErrandOutcomes = z.infer<typeof errandOutcomes>;

export const runSummary = z.object({
  id: z.string(),
  errand: rolloutErrand,
  /** `failed` when any instance failed, or the errand could not run. A window that opens puts it in progress again. */
  state: z.enum([...operationState.options, "cancelled"]),
  /** The step in hand, the outcome, or the cause of the failure. */
  description: z.string(),
  requested_by: z.string(),
  options: rolloutOptions,
  created_at: z.string(),
  finished_at: z.string().nullable(),
});
export type RunSummary = z.infer<typeof runSummary>;

export const errandRun = runSummary.extend(errandOutcomes.shape);
export type ErrandRun = z.infer<typeof errandRun>;

export const orphanDeployment = z.object({
  deployment_name: z.string(),
  /** The deleted instance that it belonged to. Null when the control database has never known it. */
  instance_id: z.string().nullable(),
});
export type OrphanDeployment = z.infer<typeof orphanDeployment>;
