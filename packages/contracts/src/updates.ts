import * as z from "zod";

/** What applying an update does to a node, from least to most. */
export const impact = z.enum(["none", "reload", "restart", "recreate"]);
export type Impact = z.infer<typeof impact>;

export function greatestImpact(impacts: readonly Impact[]): Impact {
  return impact.options.findLast((level) => impacts.includes(level)) ?? "none";
}

export const availableUpdate = z.object({
  type: z.enum(["stemcell", "release", "runtime_config", "template", "certificate"]),
  name: z.string(),
  /** Null when the instance does not have it yet. */
  current_version: z.string().nullable(),
  /** Null when the update removes it. */
  version: z.string().nullable(),
  impact,
});
export type AvailableUpdate = z.infer<typeof availableUpdate>;

export const stemcell = z.object({ name: z.string(), operating_system: z.string(), version: z.string() });
export type Stemcell = z.infer<typeof stemcell>;
