// An import, as operators and developers ask for it and see it. What the primary is told is in import.ts.
import * as z from "zod";
import { databaseName } from "./bindings.ts";
import { importPhase, importProgress, importSource } from "./import.ts";

const HOST = "must be one host name or IP address";
const PORT = "must be a whole number from 1 to 65535";
const SSLMODE = 'must be "disable", "prefer", "require", "verify-ca" or "verify-full"';
const CA = "must be certificates in PEM, of at most 500,000 characters";
const ROLE_MAP = 'must map at most 1000 roles of the source to roles here, such as {"webapp": "app_owner"}';

function text(least: number, most: number): z.ZodString {
  const rule = `must be text of ${least} to ${most} characters`;
  return z
    .string(rule)
    .min(least, rule)
    .max(most, rule)
    .regex(/^[^\0]*$/, rule);
}

const ca = z
  .string(CA)
  .max(500_000, CA)
  .regex(/^[^\0]*$/, CA)
  .regex(/-----BEGIN CERTIFICATE-----/, CA)
  .describe("The CAs that sslmode verify-ca and verify-full trust, in PEM. By default the public ones.");

const roleMap = z
  .record(text(1, 63), text(1, 63), ROLE_MAP)
  .refine((map) => Object.keys(map).length <= 1000, ROLE_MAP)
  .describe("From a role of the source to app_owner, or to one of the instance's roles.");

/** How to log in to a source, before its name is resolved. */
export const sourceLogin = z.object({
  host: z.string(HOST).regex(/^(\w[\w.-]{0,252}|[0-9a-fA-F]*:[0-9a-fA-F.]*:[0-9a-fA-F:.]{0,43})$/, HOST),
  port: z.int(PORT).min(1, PORT).max(65_535, PORT).optional(),
  username: text(1, 255),
  password: text(0, 4096),
  database: text(1, 255),
  sslmode: z.enum(importSource.shape.sslmode.unwrap().options, SSLMODE).optional(),
  ca: ca.optional(),
});
export type SourceLogin = z.infer<typeof sourceLogin>;

/** The instance parameter `copy_from`. */
export const copyFrom = z.strictObject(
  { ...sourceLogin.shape, role_map: roleMap.optional() },
  'must be like {"host": "HOST", "port": 5432, "username": "USER", "password": "PASSWORD", "database": "NAME"}',
);
export type CopyFrom = z.infer<typeof copyFrom>;

export const importRequest = z.strictObject({
  source_uri: text(1, 16_000).describe(
    "postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with sslmode as its one option.",
  ),
  ca: ca.optional(),
  online: z.boolean("must be true or false").describe("Follows the source's changes until the cutover.").optional(),
  database: databaseName.describe("The instance's database to fill; by default its first.").optional(),
  role_map: roleMap.optional(),
});
export type ImportRequest = z.infer<typeof importRequest>;

export const importState = z.enum(["in progress", "succeeded", "failed", "cancelled"]);
export type ImportState = z.infer<typeof importState>;

export const importStatus = z.object({
  id: z.string(),
  state: importState,
  /** Null until the primary has taken the import. */
  phase: importPhase.nullable(),
  /** The step in hand, the outcome, or the cause of the failure. */
  description: z.string(),
  /** As `host:port/database`. Null for `copy_from`. */
  source: z.string().nullable(),
  ...importProgress.pick({
    online: true,
    tables: true,
    lag_bytes: true,
    lag_ms: true,
    compared_at: true,
    schema_changes: true,
    problem: true,
    warnings: true,
  }).shape,
  /** What to run on the source, if the import has ended and could not remove its slot and publication there. */
  cleanup_sql: z.string().nullable(),
  requested_by: z.string(),
  created_at: z.string(),
  /** When apps were let in after an online import. */
  cut_over_at: z.string().nullable(),
  finished_at: z.string().nullable(),
});
export type ImportStatus = z.infer<typeof importStatus>;
