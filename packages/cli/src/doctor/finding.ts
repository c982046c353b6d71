import { describeError } from "@howdah/contracts";

/** With a warning, Howdah runs but lacks something. With a failure it does not, or not safely. */
type Verdict = "ok" | "warning" | "failed";

export interface Finding {
  check: string;
  verdict: Verdict;
  detail: string;
}

/** A plain text means that all is well. */
export type Outcome = string | { warning: string } | { failed: string };

/** An error is a failure, so a check can call the very code that `up` would. */
export async function examine(check: string, look: () => Promise<Outcome>): Promise<Finding> {
  const outcome = await look().catch((error: unknown) => ({ failed: describeError(error) }));
  if (typeof outcome === "string") return { check, verdict: "ok", detail: outcome };
  if ("warning" in outcome) return { check, verdict: "warning", detail: outcome.warning };
  return { check, verdict: "failed", detail: outcome.failed };
}
