import * as z from "zod";
import { databaseName } from "./bindings.ts";
import { tryParseJson } from "./json.ts";

export const exportRequest = z.strictObject({
  format: z
    .enum(["plain", "custom"], 'must be "plain" or "custom"')
    .default("plain")
    .describe("plain is SQL for psql; custom is a compressed archive for pg_restore"),
  database: databaseName.optional().describe("By default the instance's first"),
});
export type ExportRequest = z.infer<typeof exportRequest>;
export type ExportFormat = z.infer<typeof exportRequest>["format"];

/** Says what of an export will not load, or is left out: a JSON list of sentences, percent-encoded. */
export const EXPORT_WARNINGS_HEADER = "howdah-warnings";

export function encodeWarnings(warnings: string[]): string {
  return encodeURIComponent(JSON.stringify(warnings));
}

export function decodeWarnings(header: string | string[] | undefined): string[] {
  return z.array(z.string()).safeParse(tryParseJson(decodeURIComponent(String(header ?? "")))).data ?? [];
}
