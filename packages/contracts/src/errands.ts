// Errands in the operator API.
//
//   POST   /admin/errands/deployment-updater                                 202 ErrandRun, new or already running
//   GET    /admin/errands/runs/:run                                          200 ErrandRun
import * as z from "zod";
import { operationState } from "./admin.ts";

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
