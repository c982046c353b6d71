// The operator's commands on an instance's policy and hooks. They answer at once, with no operation to poll.
import * as z from "zod";
import { hookRun } from "./hooks.ts";
import { nodePolicy, priority } from "./policy.ts";

/** Null goes back to the manifest's. */
export const priorityRequest = z.strictObject({ priority: priority.nullable() });

export const policyChange = nodePolicy.omit({ orders: true, withheld: true }).extend({
  instance_id: z.string(),
  description: z.string(),
  warnings: z.array(z.string()),
});
export type PolicyChange = z.infer<typeof policyChange>;

export const failoverResult = z.object({ instance_id: z.string(), node: z.string() });
export type FailoverResult = z.infer<typeof failoverResult>;

export const instanceHookRuns = z.object({
  instance_id: z.string(),
  /** The oldest first, by each node's own clock. */
  runs: z.array(hookRun.extend({ node_id: z.string() })),
  /** The nodes whose runs are missing. */
  unreachable: z.array(z.string()),
});
export type InstanceHookRuns = z.infer<typeof instanceHookRuns>;
