// Errands in the operator API.
//
//   POST   /admin/errands/deployment-updater                                 202 ErrandRun, new or already running
//   GET    /admin/errands/runs/:run                                          200 ErrandRun
import * as z from "zod";
import { operationState } from "./admin.ts";

const MAX_IN_PARALLEL = 32;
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

export const errandReport = z.object({
  updated: z.array(z.string()),
  scheduled: z.array(z.object({ id: z.string(), at: z.string() })),
  skipped: z.array(z.object({ id: z.string(), reason: z.string() })),
  failed: z.array(z.object({ id: z.string(), error: z.string() })),
});
export type ErrandReport = z.infer<typeof errandReport>;

export const errandRun = z.object({
  id: z.string(),
  /** `failed` when any instance failed, or the errand could not run at all. */
  state: operationState,
  /** The step in hand, the outcome, or the cause of the failure. */
  description: z.string(),
  /** What has happened so far. */
  report: errandReport,
});
export type ErrandRun = z.infer<typeof errandRun>;
