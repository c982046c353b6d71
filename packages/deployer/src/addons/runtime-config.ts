import { HowdahError } from "@howdah/contracts";
import type { Inventory } from "../directors/catalog.ts";
import { pinReleases, requireJobs } from "../manifest/pin.ts";
import { describePath, ManifestProblem, type Path, parseAt } from "../manifest/problem.ts";
import { type RuntimeConfigDocument, runtimeConfigDocument } from "../manifest/schema.ts";
import { requireUnique } from "../manifest/validate.ts";
import { fillVariables } from "../manifest/variables.ts";
import { isVersion } from "../manifest/versions.ts";
import { readDeclarations } from "../secrets/declarations.ts";
import { createMemo } from "../templates/memo.ts";
import { getKey, isMapping } from "../user-files/tree.ts";
import { parseYamlFile, type YamlFile } from "../user-files/yaml.ts";
import { outlineRuntimeConfig } from "./outline.ts";

export interface RuntimeConfig extends RuntimeConfigDocument {
  name: string;
  version: string;
}

const parsedFiles = createMemo<YamlFile>(100);

export function readRuntimeConfigs(inventory: Inventory): RuntimeConfig[] {
  const configs = inventory.runtimeConfigs.map(({ name, version, content }) => ({
    name,
    version,
    ...(inventory.placesAddons
      ? outlineRuntimeConfig(content)
      : parseRuntimeConfig(content, `The runtime config ${name}`, inventory)),
  }));
  const tagging = configs.filter(({ tags }) => Object.keys(tags ?? {}).length > 0).map(({ name }) => name);
  if (tagging.length > 1) throw badRuntimeConfig(`Only one runtime config may set tags, not ${tagging.join(" and ")}`);
  return configs;
}

/** Refuses all that is wrong with a config by itself, whether or not it matches any deployment. */
export function parseRuntimeConfig(text: string, source: string, inventory: Inventory): RuntimeConfigDocument {
  const file = parsedFiles(`${source}\0${text}`, () => parseYamlFile(text, source));
  try {
    const config = parseAt(runtimeConfigDocument, file.data, []);
    for (const key of ["releases", "addons", "variables"] as const) requireUnique(config[key], "name", [key]);
    const loose = config.releases.findIndex(({ version }) => !isVersion(version));
    if (loose >= 0) {
      throw new ManifestProblem(["releases", loose, "version"], "must be one exact version, not latest");
    }
    const releases = pinReleases(config.releases, inventory);
    for (const [index, { jobs }] of config.addons.entries()) {
      requireUnique(jobs, "name", ["addons", index, "jobs"]);
      requireJobs(jobs, releases, inventory, ["addons", index]);
    }
    readDeclarations(config);
    return { ...config, releases };
  } catch (error) {
    if (!(error instanceof ManifestProblem)) throw error;
    const place = describePath(file.data, error.path) || "the runtime config";
    const found = valueAt(file.data, error.path);
    const [variable] = typeof found === "string" ? fillVariables(found, {}).missing : [];
    if (variable) throw lacksValue(`${file.locate(error.path)}: ${place}`, variable);
    throw badRuntimeConfig(`${file.locate(error.path)}: ${place}: ${error.message}`);
  }
}

/** Only a job's properties take generated values. Anywhere else a placeholder would be taken for a name, and match nothing. */
export function assertOnlyPropertiesVary({ releases, addons }: RuntimeConfigDocument, source: string): void {
  const names = addons.map(({ name, include, exclude, jobs }) => [
    name,
    include,
    exclude,
    jobs.map((job) => [job.name, job.release]),
  ]);
  const [variable] = fillVariables([releases, names], {}).missing;
  if (variable) throw lacksValue(source, variable);
}

export function lacksValue(place: string, variable: string, otherCure = ""): HowdahError {
  const hint = `${valueCure(variable)} ${otherCure}`;
  return new HowdahError("invalid", "BadRuntimeConfig", `${place}: ((${variable})) has no value.`, {
    hint: hint.trim(),
  });
}

export function valueCure(variable: string): string {
  return `Give it to "howdah runtime-config update" with -v ${variable}=VALUE, or in a file with -l.`;
}

function valueAt(document: unknown, path: Path): unknown {
  return path.reduce((part: unknown, key) => {
    if (Array.isArray(part)) return part[Number(key)];
    return isMapping(part) ? getKey(part, String(key)) : undefined;
  }, document);
}

export function namedDeployments(configs: readonly RuntimeConfig[]): Set<string> {
  const rules = configs.flatMap(({ addons }) => addons.flatMap(({ include, exclude }) => [include, exclude]));
  return new Set(rules.flatMap((rule) => rule?.deployments ?? []));
}

export function badRuntimeConfig(problem: string): HowdahError {
  return new HowdahError("invalid", "BadRuntimeConfig", `${problem}.`);
}
