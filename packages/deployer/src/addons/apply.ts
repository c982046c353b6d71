// A deployment's state holds only those parts of the runtime configs that reach it, so the rest can never be drift.
import type { Inventory } from "../directors/catalog.ts";
import type { Deployable } from "../directors/director.ts";
import type { Pinned } from "../manifest/pin.ts";
import { describePath, ManifestProblem, Undeclared } from "../manifest/problem.ts";
import type { Manifest, ManifestVariable } from "../manifest/schema.ts";
import { validateManifest } from "../manifest/validate.ts";
import { fillVariables } from "../manifest/variables.ts";
import type { AppliedConfig } from "../state.ts";
import { isMapping } from "../user-files/tree.ts";
import { jobsFor } from "./placement.ts";
import { badRuntimeConfig, lacksValue, type RuntimeConfig } from "./runtime-config.ts";

export interface Setting {
  configs: readonly RuntimeConfig[];
  inventory: Inventory;
  deployment: string;
}

type Effect = Omit<AppliedConfig, "name" | "version">;

/** Throws an "invalid" error for a config that clashes with the manifest or with an earlier config. */
export function applyRuntimeConfigs(pinned: Pinned, setting: Setting): AppliedConfig[] {
  const runtimeConfigs: AppliedConfig[] = [];
  for (const config of setting.configs) {
    const applied = partFor(config, pinned, setting);
    if (applied.jobs.length === 0 && Object.keys(applied.tags).length === 0) continue;
    assertFits(applied, withRuntimeConfigs({ manifest: pinned.manifest, runtimeConfigs }));
    runtimeConfigs.push(applied);
  }
  return runtimeConfigs;
}

/** The manifest as if it had been written with the configs' jobs, releases, variables and tags in it. */
export function withRuntimeConfigs({ manifest, runtimeConfigs }: Deployable): Manifest {
  if (runtimeConfigs.length === 0) return manifest;
  const { releases, jobs, variables, tags } = effectOf(runtimeConfigs);
  const isNew = ({ name }: { name: string }): boolean => !manifest.releases.some((own) => own.name === name);
  return {
    ...manifest,
    releases: [...manifest.releases, ...releases.filter(isNew)],
    instance_groups: manifest.instance_groups.map((group) => ({
      ...group,
      jobs: [...group.jobs, ...jobs.filter((placed) => placed.group === group.name).map(({ job }) => job)],
    })),
    ...(variables.length > 0 && { variables: [...(manifest.variables ?? []), ...variables] }),
    ...(Object.keys(tags).length > 0 && { tags: { ...tags, ...(isMapping(manifest.tags) && manifest.tags) } }),
  };
}

/** What configs do together, in a form that depends neither on their names nor on the order of their addons. */
export function effectOf(configs: readonly AppliedConfig[]): Effect {
  const releases = new Map(configs.flatMap((config) => config.releases.map((release) => [release.name, release])));
  return {
    releases: sortedBy([...releases.values()], ({ name }) => name),
    jobs: sortedBy(
      configs.flatMap(({ jobs }) => jobs),
      ({ group, job }) => `${group}/${job.name}`,
    ),
    variables: configs.flatMap(({ variables }) => variables),
    tags: Object.fromEntries(configs.flatMap(({ tags }) => Object.entries(tags))),
  };
}

function partFor(config: RuntimeConfig, { manifest, stemcells }: Pinned, setting: Setting): AppliedConfig {
  const { groupsWithoutAddons, teams = [], adapter } = setting.inventory;
  const groups = manifest.instance_groups.filter(({ name }) => !groupsWithoutAddons.includes(name));
  const jobs = groups.flatMap((group) => {
    const stemcell = stemcells[manifest.stemcells.findIndex(({ alias }) => alias === group.stemcell)];
    const posted = { ...group, jobs: [...group.jobs, ...(adapter?.jobsAddedTo(group, manifest) ?? [])] };
    const place = { deployment: setting.deployment, group: posted, os: stemcell?.operating_system ?? "", teams };
    return jobsFor(config.addons, place).map((job) => ({ group: group.name, job }));
  });
  const releases = config.releases.filter(({ name }) => jobs.some(({ job }) => job.release === name));
  return {
    name: config.name,
    version: config.version,
    releases: releases.map(({ name, version }) => ({ name, version })),
    jobs,
    variables: variablesUsed(config.variables, jobs),
    tags: config.tags ?? {},
  };
}

/** A CA is declared above what it signs, so one pass from the end finds them all. */
function variablesUsed(declared: ManifestVariable[], jobs: AppliedConfig["jobs"]): ManifestVariable[] {
  const used = new Set<unknown>(fillVariables(jobs, {}).missing);
  for (const { name, options } of declared.toReversed()) if (used.has(name)) used.add(options?.ca);
  return declared.filter(({ name }) => used.has(name));
}

function assertFits(applied: AppliedConfig, manifest: Manifest): void {
  const subject = `The runtime config ${applied.name}`;
  for (const { name, version } of applied.releases) {
    const other = manifest.releases.find((release) => release.name === name && release.version !== version);
    if (other) throw badRuntimeConfig(`${subject} needs ${name} ${version}, but the deployment has ${other.version}`);
  }
  const merged = withRuntimeConfigs({ manifest, runtimeConfigs: [applied] });
  try {
    validateManifest(merged);
  } catch (error) {
    if (!(error instanceof ManifestProblem)) throw error;
    const place = describePath(merged, error.path);
    if (!(error instanceof Undeclared))
      throw badRuntimeConfig(`${subject} does not fit the manifest: ${place}: ${error.message}`);
    const orGenerate = "For a password or certificate that Howdah should generate, declare it under variables.";
    throw lacksValue(`${subject}: ${place}`, error.variable, orGenerate);
  }
}

function sortedBy<T>(items: T[], key: (item: T) => string): T[] {
  return items.toSorted((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)));
}
