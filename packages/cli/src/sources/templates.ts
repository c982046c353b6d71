import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { note, printDocument, report, table } from "../terminal/output.ts";
import { seeDrift } from "./drift.ts";
import { readForUpload } from "./files.ts";

interface TemplateUploadOptions extends CommonOptions {
  opsFile?: string[];
}

export async function show(name: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const template = await admin("GET /templates/{name}", { name });
  // A pipe gets the exact text, so that it can be edited and uploaded again.
  if (options.json || process.stdout.isTTY) report(options, template, template.content.trimEnd());
  else printDocument(template.content);
  if (!options.json && template.ops_files.length > 0) {
    note(`These ops files were uploaded with it, and --json shows them: ${template.ops_files.join(", ")}`);
  }
}

export async function upload(name: string, file: string, options: TemplateUploadOptions): Promise<void> {
  const body = {
    ...(await readForUpload(file)),
    ops_files: await Promise.all((options.opsFile ?? []).map(readForUpload)),
  };
  const admin = await connectAdmin(options);
  const stored = await admin("PUT /templates/{name}", { name }, body);
  const use =
    stored.plans.length > 0
      ? `, for the plans ${stored.plans.join(", ")}. ${seeDrift(options)}`
      : ". No plan uses it yet.";
  report(options, stored, `Uploaded the template ${stored.name}${use}`);
}

export async function list(options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const templates = await admin("GET /templates", {});
  const rows = templates.map(({ name, plans, uploaded_at, file, ops_files }) => [
    name,
    plans.join(",") || null,
    uploaded_at,
    [file, ...ops_files].join(" + "),
  ]);
  report(options, templates, table([["NAME", "PLANS", "UPLOADED", "FILES"], ...rows]));
}

export async function uploadShippedTemplates(options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const result = await admin("POST /errands/templates-uploader", {});
  const dropped = result.restored.length > 0 ? ` They replace the uploads of ${result.restored.join(", ")}.` : "";
  const current = `These templates from the folders are current: ${result.templates.join(", ")}.`;
  report(options, result, `${current}${dropped} ${seeDrift(options)}`);
}
