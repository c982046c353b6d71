import * as z from "zod";

export const exportRequest = z.strictObject({
  format: z
    .enum(["plain", "custom"], 'must be "plain" or "custom"')
    .default("plain")
    .describe("plain is SQL for psql; custom is a compressed archive for pg_restore"),
});
export type ExportFormat = z.infer<typeof exportRequest>["format"];
