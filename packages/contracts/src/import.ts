// An import, as it runs on a cluster's primary. All are POSTs to the peer port; the deployer's `Imports` says what each promises.
//
//   /v1/import/check      ImportSpec      ImportCheck
//   /v1/import/start      ImportOrder     ImportProgress
//   /v1/import/resume     ImportResume    ImportProgress, or null
//   /v1/import/progress                   ImportProgress, or null
//   /v1/import/cutover    ImportResume    ImportProgress
//   /v1/import/cancel     ImportCancel    ImportProgress
import * as z from "zod";
import { databaseName, namedRole } from "./bindings.ts";

export const OLDEST_SOURCE_MAJOR = 12;

const text = (most: number): z.ZodString =>
  z
    .string()
    .max(most)
    .refine((value) => !value.includes("\0"), "must not hold a NUL");

export const importSource = z.object({
  /** What the broker has resolved and approved. A node connects to this alone, and looks up no name. */
  address: z.union([z.ipv4(), z.ipv6()]),
  /** As the user gave it. It serves only for TLS and for messages. */
  host: z.string().regex(/^[\w.:-]{1,253}$/),
  port: z.int().min(1).max(65_535),
  username: text(255).min(1),
  password: text(4096),
  database: text(255).min(1),
  /** As in libpq. */
  sslmode: z.enum(["disable", "prefer", "require", "verify-ca", "verify-full"]).default("prefer"),
  /** In PEM, for the two modes that verify. Without it, the public CAs that Node.js knows are trusted. */
  ca: text(500_000).optional(),
});
export type ImportSource = z.infer<typeof importSource>;

export const importSpec = z.object({
  source: importSource,
  online: z.boolean(),
  /** The one here, by default the instance's first. */
  database: databaseName.optional(),
  /** The instance's parameter `roles`. A role of the source with one of these names becomes that role. */
  roles: z.array(namedRole),
  /** From a role of the source to one of `roles`, or to `app_owner`. It outranks all other rules. */
  role_map: z.record(z.string(), z.string()).default({}),
  /** What users may install on this major. The node installs those that the source has. */
  allowed_extensions: z.array(z.string()),
});
export type ImportSpec = z.infer<typeof importSpec>;

export const importFinding = z.object({
  /** A start is refused while any finding is blocking. */
  severity: z.enum(["blocking", "warning"]),
  /** Such as "role-missing" or "replica-identity". There is at most one finding for each. */
  code: z.string(),
  /** Whole sentences, which name the first few of `objects`. */
  message: z.string(),
  cure: z.string(),
  /** The tables, roles or extensions that it is about; at most 1000. */
  objects: z.array(z.string()),
});
export type ImportFinding = z.infer<typeof importFinding>;

export const importCheck = z.object({
  findings: z.array(importFinding),
  /** Null when the source cannot be read, which is then a blocking finding. */
  source: z
    .object({
      version: z.string(),
      tables: z.int(),
      /** Of tables and indexes. */
      bytes: z.number(),
      extensions: z.array(z.string()),
      /** Each role that owns something or has rights there, and the role that it becomes. Null is "role-missing". */
      roles: z.array(z.object({ source: z.string(), target: z.string().nullable() })),
    })
    .nullable(),
});
export type ImportCheck = z.infer<typeof importCheck>;

/** The same for all calls about one import, and never used for another. */
const importId = z.string().regex(/^[a-z0-9-]{1,48}$/);

export const importOrder = importSpec.extend({ id: importId });
export type ImportOrder = z.infer<typeof importOrder>;

export const importResume = z.object({ id: importId, source: importSource });
export type ImportResume = z.infer<typeof importResume>;

/** Without a source, only the instance is emptied. */
export const importCancel = z.object({ id: importId, source: importSource.nullable() });
export type ImportCancel = z.infer<typeof importCancel>;

/**
 * In order. An offline import goes from "indexing" to "finishing". An online one stays in "following" until the cutover,
 * and goes back to "comparing" when it has a reason to doubt a table. Apps can write from "finishing" on. Until then, a
 * cancel or a failure leads through "undoing", which empties the instance and cleans the source.
 */
export const importPhase = z.enum([
  ...["checking", "schema", "copying", "indexing", "catching-up", "comparing", "following", "finishing", "done"],
  ...["undoing", "cancelled", "failed"],
] as const);
export type ImportPhase = z.infer<typeof importPhase>;

export function hasImportEnded(phase: ImportPhase): boolean {
  return phase === "done" || phase === "cancelled" || phase === "failed";
}

export const importedTable = z.object({
  /** With its schema, quoted as in SQL. */
  name: z.string(),
  state: z.enum(["waiting", "copying", "copied", "compared"]),
  /** On the source, without indexes. */
  bytes: z.number(),
  /** The source's estimate. */
  estimated_rows: z.number(),
  copied_rows: z.number(),
});
export type ImportedTable = z.infer<typeof importedTable>;

export const importProgress = z.object({
  id: importId,
  online: z.boolean(),
  phase: importPhase,
  /** The import has not ended, and this primary lacks the source's password. Nothing moves until it is resumed. */
  needs_source: z.boolean(),
  tables: z.array(importedTable),
  /** How much of the source's WAL is still to be applied, and the age of what is being applied. Null unless following. */
  lag_bytes: z.number().nullable(),
  lag_ms: z.number().nullable(),
  /** When the rows were last found equal. */
  compared_at: z.iso.datetime().nullable(),
  /** The objects that differ on the source from when they were copied. While there are any, a cutover is refused. */
  schema_changes: z.array(z.string()),
  /** What the node is trying again, such as reaching the source. */
  problem: z.string().nullable(),
  /** Why it has failed. */
  error: z.object({ code: z.string(), message: z.string() }).nullable(),
  /** Those of the check, and later ones such as a materialized view that could not be refreshed. */
  warnings: z.array(z.string()),
  /** The slot or the publication may exist. Once the import has ended, a cancel tries again to remove them. */
  left_on_source: z.boolean(),
});
export type ImportProgress = z.infer<typeof importProgress>;

/** Of both the slot and the publication on the source. It needs no quoting, and a Howdah as the source allows it. */
export function importSlotName(id: string): string {
  return `import_${id.replaceAll("-", "_")}`;
}
