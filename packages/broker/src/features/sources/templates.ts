import type { BrokerSettings } from "@howdah/contracts";
import {
  errorCode,
  HowdahError,
  type Plan,
  type RestoredTemplates,
  type TemplateDetails,
  type TemplateSummary,
  type TemplateUpload,
} from "@howdah/contracts";
import { bareName, type InventorySnapshot } from "@howdah/deployer";
import type { SourceDeps, UploadDeps } from "../../broker.ts";
import { quote } from "../../input.ts";
import { sampleBlueprint } from "../plans/blueprint.ts";
import { type StoredTemplate, storedTemplates } from "./snapshot.ts";
import { asSourceFile, changingSources, tryOut } from "./trial.ts";

export async function listTemplates(broker: SourceDeps): Promise<TemplateSummary[]> {
  const uploads = await storedTemplates(broker.db);
  const { library } = await broker.deployer.snapshot(uploads);
  const summaries = library.list().map(({ name, file }) => summarize(broker.settings, name, file, uploads));
  return summaries.sort((a, b) => a.name.localeCompare(b.name));
}

export async function showTemplate(broker: SourceDeps, wanted: string): Promise<TemplateDetails> {
  const name = bareName(wanted);
  const uploads = await storedTemplates(broker.db);
  const { library } = await broker.deployer.snapshot(uploads);
  const names = library.list().map((template) => template.name);
  if (!names.includes(name)) {
    throw new HowdahError("not-found", "UnknownTemplate", `There is no template ${quote(name)}.`, {
      hint: `The templates are ${names.join(", ")}.`,
    });
  }
  const { file, content } = library.source(name);
  const ops = uploads.find((upload) => upload.name === name)?.ops ?? [];
  return { ...summarize(broker.settings, name, file, uploads), content, ops };
}

/** It replaces an earlier upload, ops files and all, and wins over the folders. */
export async function uploadTemplate(
  broker: UploadDeps,
  wanted: string,
  given: TemplateUpload,
): Promise<TemplateSummary> {
  const name = bareName(wanted);
  const ops = given.ops_files.map((file, index) => asSourceFile(file, `Ops file ${index + 1} of ${name}`));
  const upload = { name, ...asSourceFile(given, `${name}.yml.hbs`), ops, uploaded_at: new Date() };
  await changingSources(broker.db, async (trx) => {
    const others = await storedTemplates(trx).whereNot({ name });
    const after = await broker.deployer.snapshot([...others, upload]);
    const plans = plansOf(broker.settings, name);
    if (plans.length > 0) await tryOut(broker, trx, { before: null, after, plans });
    else tryUnused(broker.settings, after, name);
    await trx("templates")
      .insert({ ...upload, ops: JSON.stringify(ops) })
      .onConflict("name")
      .merge();
  });
  broker.logger.info({ template: name }, "Template uploaded");
  return summarize(broker.settings, name, upload.file, [upload]);
}

/** Makes the folders' templates the current ones. An upload stays only if no folder has its name. */
export async function restoreTemplates(broker: UploadDeps): Promise<RestoredTemplates> {
  const templates = (await broker.deployer.snapshot()).library.list().map(({ name }) => name);
  const restored = await changingSources(broker.db, async (trx) => {
    const after = await broker.deployer.snapshot(await storedTemplates(trx).whereNotIn("name", templates));
    await tryOut(broker, trx, { before: null, after });
    return storedTemplates(trx).whereIn("name", templates).delete().returning("name");
  });
  const result = { templates: templates.sort(), restored: restored.map(({ name }) => name).sort() };
  broker.logger.info({ restored: result.restored }, "Templates restored from the folders");
  return result;
}

/** Another plan's values stand in for those of the plan to come, as far as they reach. */
function tryUnused(settings: BrokerSettings, snapshot: InventorySnapshot, template: string): void {
  const [plan] = settings.plans;
  const [postgres] = snapshot.inventory.postgres;
  snapshot.library.opsOfTemplate(template);
  try {
    if (plan && postgres) snapshot.desiredState(sampleBlueprint({ ...plan, template, ops_files: [] }, postgres.major));
  } catch (error) {
    if (errorCode(error) !== "MissingPlanValue") throw error;
  }
}

function plansOf(settings: BrokerSettings, name: string): Plan[] {
  return settings.plans.filter(({ template }) => bareName(template) === name);
}

function summarize(settings: BrokerSettings, name: string, file: string, uploads: StoredTemplate[]): TemplateSummary {
  const upload = uploads.find((each) => each.name === name);
  return {
    name,
    file,
    uploaded_at: upload?.uploaded_at.toISOString() ?? null,
    ops_files: upload?.ops.map((ops) => ops.file) ?? [],
    plans: plansOf(settings, name).map((plan) => plan.name),
  };
}
