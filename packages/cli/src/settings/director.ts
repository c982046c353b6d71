import * as z from "zod";

const URL_RULE = "must be an https address without a user or a query, such as https://10.0.0.6:25555";
const url = z.url({ protocol: /^https$/, error: URL_RULE }).regex(/^[^@?#]+$/, URL_RULE);
const text = z.string().regex(/^[^\0\r\n]+$/, "must be one line");

const bosh = z.strictObject({
  type: z.literal("bosh"),
  url,
  /** A UAA client, or a user where the Director has basic auth. */
  client: text,
  /** It may come from the environment instead. */
  client_secret: text.optional(),
  ca_file: text.optional(),
  stemcell_os: text.default("ubuntu-noble"),
  /** Beside those that come with PostgreSQL. */
  extensions: z.array(text).default([]),
  task_timeout_minutes: z.int().min(1).max(10_080).default(180),
  config_server: z
    .union([
      z.literal(false),
      z
        .strictObject({ url, client: text, client_secret: text, ca_file: text })
        .partial()
        .refine((own) => !own.client === !own.client_secret, "needs both client and client_secret, or neither"),
    ])
    .default({}),
});
export type BoshSettings = z.infer<typeof bosh>;

export const directorSettings = z
  .discriminatedUnion("type", [z.strictObject({ type: z.literal("local") }), bosh], "must be local or bosh")
  .default({ type: "local" });
type DirectorSettings = z.infer<typeof directorSettings>;

export function anchorDirector(found: DirectorSettings, anchor: (path: string) => string): DirectorSettings {
  if (found.type === "local") return found;
  const anchored = <T extends { ca_file?: string | undefined }>(part: T): T =>
    part.ca_file ? { ...part, ca_file: anchor(part.ca_file) } : part;
  return { ...anchored(found), config_server: found.config_server && anchored(found.config_server) };
}

export function withDirectorSecret(found: DirectorSettings, client_secret: string | undefined): DirectorSettings {
  return found.type === "bosh" && client_secret ? { ...found, client_secret } : found;
}
