// An instance's audit trail and changes of primary. They can still be read after the instance is deleted.
import * as z from "zod";

/** An operation leaves two events: `accepted`, and then how it ended. */
export const eventOutcome = z.enum(["accepted", "succeeded", "failed", "refused", "scheduled", "skipped"]);
export type EventOutcome = z.infer<typeof eventOutcome>;

export const instanceEvent = z.object({
  at: z.string(),
  actor: z.string(),
  action: z.string(),
  outcome: eventOutcome,
  detail: z.string(),
});
export type InstanceEvent = z.infer<typeof instanceEvent>;
