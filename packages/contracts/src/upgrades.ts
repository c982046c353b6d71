import * as z from "zod";

/** What a check found, when nothing stands in the way. */
export const upgradeCheck = z.object({
  from: z.int(),
  to: z.int(),
  /** Of one node's data. Each node needs as much again until the old data is removed. */
  size_bytes: z.number(),
  /** The indexes that would be rebuilt while apps wait. */
  indexes_to_rebuild: z.array(z.string()),
});
export type UpgradeCheck = z.infer<typeof upgradeCheck>;

/** The same id again joins the work, or finds what came of it. */
export const followUpOrder = z.object({ id: z.string().max(100) });

/** The indexes that were rebuilt because the order of their collation may have changed. */
export const rebuiltIndexes = z.object({ rebuilt: z.array(z.string()) });
export type RebuiltIndexes = z.infer<typeof rebuiltIndexes>;
