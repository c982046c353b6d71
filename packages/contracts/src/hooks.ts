// The operator's own programs, which an agent runs when something happens. Only a manifest can name one.
import * as z from "zod";

const COMMAND_RULE = 'must be a list of a program and its arguments, such as ["/usr/local/bin/fence", "--hard"]';

const argument = z
  .union([z.string(), z.number().transform(String)], "must be text; put it in quotes")
  .refine((text) => !text.includes("\0"), "must not hold a NUL character");

const hook = z.strictObject({
  /** No shell reads it. */
  command: z
    .array(argument, COMMAND_RULE)
    .min(1, COMMAND_RULE)
    .refine(([program = "/"]) => program.startsWith("/"), "must begin with the program's absolute path"),
  /** Added to its environment. Unlike arguments, other users of the machine cannot read these. */
  env: z.record(z.string().regex(/^(?!HOWDAH_)[A-Za-z_]\w*$/), argument).default({}),
  timeout_ms: z.int().min(100).max(600_000).default(30_000),
});
export type Hook = z.infer<typeof hook>;

const healthCheck = hook.extend({
  interval_ms: z.int().min(100).max(3_600_000).default(10_000),
  /** So many in a row make a node count as unhealthy. */
  failures: z.int().min(1).max(100).default(3),
  /** Failures are only recorded. */
  safe_mode: z.boolean().default(false),
});
export type HealthCheck = z.infer<typeof healthCheck>;

/** Strict, since a misspelt fence would be no fence at all. */
export const hookProperties = z.strictObject({
  fence: hook.optional(),
  post_promotion: hook.optional(),
  primary_isolated: hook.optional(),
  database_failure: hook.optional(),
  load_balancer_attach: hook.optional(),
  load_balancer_detach: hook.optional(),
  health_check: healthCheck.optional(),
});
export type HookProperties = z.infer<typeof hookProperties>;

export const hookName = hookProperties.keyof();
export type HookName = z.infer<typeof hookName>;

export const hookRun = z.object({
  hook: hookName,
  /** When it began. */
  at: z.iso.datetime(),
  term: z.int(),
  /** The node that it was about: the one to fence, attach or detach, or else the one that ran it. */
  target: z.string().nullable(),
  /** `cancelled`: the agent ended it, because it was no longer needed. */
  outcome: z.enum(["succeeded", "failed", "timed out", "cancelled"]),
  /** Null unless it ended by itself. */
  exit_code: z.int().nullable(),
  duration_ms: z.int(),
  /** The end of what it printed, without the values of `env`. */
  output: z.string(),
});
export type HookRun = z.infer<typeof hookRun>;

export function hasFailed({ outcome }: HookRun): boolean {
  return outcome === "failed" || outcome === "timed out";
}

/** Leaves out the output, which is for the operator's eyes alone. */
export function describeHookRun({ hook, outcome, exit_code, duration_ms }: HookRun): string {
  if (outcome === "failed")
    return `The hook ${hook} failed${exit_code === null ? "" : ` with exit code ${exit_code}`}.`;
  if (outcome === "timed out") return `The hook ${hook} was killed at its time limit, after ${duration_ms} ms.`;
  return `The hook ${hook} ${outcome === "cancelled" ? "was cancelled" : "succeeded"} after ${duration_ms} ms.`;
}
