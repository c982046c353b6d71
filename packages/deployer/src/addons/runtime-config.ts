import { HowdahError } from "@howdah/contracts";
import type { Inventory } from "../directors/catalog.ts";
import { pinReleases, requireJobs } from "../manifest/pin.ts";
import { describePath, ManifestProblem, parseAt } from "../manifest/problem.ts";
import { type RuntimeConfigDocument, runtimeConfigDocument } from "../manifest/schema.ts";
import { requireUnique } from "../manifest/validate.ts";
import { isVersion } from "../manifest/versions.ts";
import { readDeclarations } from "../secrets/declarations.ts";
import { createMemo } from "../templates/memo.ts";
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
    throw badRuntimeConfig(`${file.locate(error.path)}: ${place}: ${error.message}`);
  }
}

export function namedDeployments(configs: readonly RuntimeConfig[]): Set<string> {
  const rules = configs.flatMap(({ addons }) => addons.flatMap(({ include, exclude }) => [include, exclude]));
  return new Set(rules.flatMap((rule) => rule?.deployments ?? []));
}

export function badRuntimeConfig(problem: string): HowdahError {
  return new HowdahError("invalid", "BadRuntimeConfig", `${problem}.`);
}
