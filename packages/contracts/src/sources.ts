// What instances are made from, in the operator API. An upload that would break a plan or an instance is a 400.
import * as z from "zod";

export const MAX_RELEASE_BYTES = 256 * 1024 ** 2;

const stemcellWord = z.string().regex(/^[\w.+-]{1,200}$/, "must be letters, digits, dots, dashes and underscores");

export const stemcellUpload = z.object({
  name: stemcellWord,
  operating_system: stemcellWord,
  version: stemcellWord.refine((version) => !/(^|\.)latest$/.test(version), "must be one version, such as 1.10"),
});

/** Of a release, a job, a runtime config or a template. It is safe as a folder's name. */
export const sourceName = z
  .string()
  .regex(
    /^[a-z0-9][\w.-]{0,99}$/i,
    "must be 1 to 100 letters, digits, dots, dashes and underscores, not led by a mark",
  );

export const release = z.object({ name: z.string(), version: z.string(), jobs: z.array(z.string()) });
export type Release = z.infer<typeof release>;

export const postgresAddition = z.strictObject({
  bin_dir: z.string().regex(/^\/[^\0]{0,1000}$/, "must be an absolute path on the broker's host"),
});

export const userFile = z.strictObject({
  /** What errors call it. */
  file: z
    .string()
    .regex(/^\P{Cc}{1,1000}$/u, "must be one line")
    .optional(),
  content: z.string(),
});
export type UserFile = z.infer<typeof userFile>;

export const runtimeConfigSummary = z.object({
  name: z.string(),
  version: z.string(),
  addons: z.array(z.string()),
  /** Those whose new instances get something from it. */
  plans: z.array(z.string()),
});
export type RuntimeConfigSummary = z.infer<typeof runtimeConfigSummary>;

/** Its ops files apply before those of the plan. */
export const templateUpload = userFile.extend({ ops_files: z.array(userFile).max(100).default([]) });
export type TemplateUpload = z.infer<typeof templateUpload>;

export const templateSummary = z.object({
  name: z.string(),
  file: z.string(),
  /** Null for a template from a folder. */
  uploaded_at: z.string().nullable(),
  ops_files: z.array(z.string()),
  plans: z.array(z.string()),
});
export type TemplateSummary = z.infer<typeof templateSummary>;

export const templateDetails = templateSummary.extend({ content: z.string(), ops: z.array(userFile) });
export type TemplateDetails = z.infer<typeof templateDetails>;

export const restoredTemplates = z.object({
  /** All that the folders hold. */
  templates: z.array(z.string()),
  /** Those among them that an upload had replaced. */
  restored: z.array(z.string()),
});
export type RestoredTemplates = z.infer<typeof restoredTemplates>;

/** Lines of redacted YAML, each led by "+ ", "- " or two spaces. */
export const instanceDiff = z.object({ diff: z.array(z.string()), warnings: z.array(z.string()) });
export type InstanceDiff = z.infer<typeof instanceDiff>;

export const instanceCertificates = z.object({
  instance_id: z.string(),
  name: z.string().nullable(),
  certificates: z.array(
    z.object({ name: z.string(), is_ca: z.boolean(), expires_at: z.string(), renew_from: z.string() }),
  ),
  warnings: z.array(z.string()),
});
export type InstanceCertificates = z.infer<typeof instanceCertificates>;
