import { DEFAULT_DISK_THRESHOLD, HowdahError, PGBOUNCER_JOB, ROUTER_GROUP } from "@howdah/contracts";
import { applyRuntimeConfigs } from "../addons/apply.ts";
import { namedDeployments, type RuntimeConfig, readRuntimeConfigs } from "../addons/runtime-config.ts";
import type { Inventory } from "../directors/catalog.ts";
import { applyOperations, type Operation } from "../manifest/ops-file.ts";
import { type Pinned, pinVersions, withoutVersions } from "../manifest/pin.ts";
import { describePath, ManifestProblem } from "../manifest/problem.ts";
import { validateManifest } from "../manifest/validate.ts";
import { type FleetChannels, withChannels } from "../notifications/channels.ts";
import type { Blueprint, DeploymentState } from "../state.ts";
import { digestTree, mapStrings } from "../user-files/tree.ts";
import type { Library } from "./library.ts";
import { createMemo } from "./memo.ts";
import type { Rendered } from "./template.ts";
import { withDefaultsAndLibraries, withSizeAndLocale } from "./tuning.ts";

/** Stands in for the deployment's name until the last step, so that instances which differ only in it share the work. */
const ANY_DEPLOYMENT = "\uE002deployment\uE002";

/** What the shipped templates have given every instance that is older than their value `memory`. */
const FIRST_MEMORY = { shared_buffers: "32MB", effective_cache_size: "512MB" };

type Recipe = Omit<Blueprint, "deployment">;

/** Template, channels and size, ops files, defaults, checks, versions, runtime configs: in that order. Each call returns a state of its own. */
export function desiredStates(
  library: Library,
  inventory: Inventory,
  channels: FleetChannels | null = null,
): (blueprint: Blueprint) => DeploymentState {
  const states = createMemo<DeploymentState>(1000);
  let configs: RuntimeConfig[] | undefined;
  let named: Set<string> | undefined;
  return ({ deployment, ...recipe }) => {
    if (!/^[a-z0-9-]+$/.test(deployment)) {
      throw new HowdahError(
        "invalid",
        "BadDeployment",
        "A deployment's name is lower-case letters, digits and dashes.",
      );
    }
    configs ??= readRuntimeConfigs(inventory);
    named ??= namedDeployments(configs);
    // To the rules of addons, all deployments that none of them names are alike.
    const setting = { configs, inventory, deployment: named.has(deployment) ? deployment : ANY_DEPLOYMENT };
    const shared = states(setting.deployment + JSON.stringify(recipe), () => {
      const rendered = render(recipe, library, inventory, channels);
      const state = { ...rendered, runtimeConfigs: applyRuntimeConfigs(rendered, setting), certificates: [] };
      return inventory.adapter?.pin(state, inventory) ?? state;
    });
    const withName = (text: string): string =>
      text.includes(ANY_DEPLOYMENT) ? text.replaceAll(ANY_DEPLOYMENT, deployment) : text;
    const state = mapStrings(shared, withName) as DeploymentState;
    return inventory.adapter?.name(state) ?? state;
  };
}

function render(
  recipe: Recipe,
  library: Library,
  inventory: Inventory,
  channels: FleetChannels | null,
): Pinned & Pick<DeploymentState, "template"> {
  const file = library.template(recipe.template)({
    deployment: ANY_DEPLOYMENT,
    plan: recipe.plan,
    major: recipe.major,
    config: recipe.config,
    memory: recipe.memory ?? FIRST_MEMORY,
    require_tls: recipe.requireTls,
    pooling: recipe.pooling ?? null,
    max_disk_threshold: recipe.maxDiskThreshold ?? DEFAULT_DISK_THRESHOLD,
    os: inventory.defaultOs,
    hosts: inventory.hosts.toSorted(),
  });
  const rendered = { ...file, data: withSizeAndLocale(withChannels(file.data, channels), recipe) };
  const operations = [
    ...library.opsOfTemplate(recipe.template),
    ...recipe.opsFiles.flatMap((name) => library.opsFile(name)),
  ];
  const document = withDefaultsAndLibraries(applyOperations(rendered.data, operations), recipe, inventory);
  const result = finish(document, inventory);
  if (result instanceof ManifestProblem) {
    const message = describeProblem(document, result);
    const place = blame(message, rendered, operations, inventory);
    throw new HowdahError("invalid", "BadManifest", `${place}: ${message}.`, { cause: result });
  }
  if (recipe.pooling) assertPools(result, recipe.template);
  // Comments, layout and the order of keys make no new version of a template.
  return { ...result, template: { name: recipe.template, version: digestTree(withoutVersions(result.manifest)) } };
}

/** A template that takes no notice of the parameter must not pass for one that pools. */
function assertPools({ manifest }: Pinned, template: string): void {
  const router = manifest.instance_groups.find(({ name }) => name === ROUTER_GROUP);
  if (router?.jobs.some(({ name }) => name === PGBOUNCER_JOB)) return;
  throw new HowdahError("invalid", "BadParameters", `This plan's template, ${template}, does not offer pooling.`, {
    hint: `Choose another plan, or have the operator add the job ${PGBOUNCER_JOB} to the group ${ROUTER_GROUP}.`,
  });
}

function finish(document: unknown, inventory: Inventory): Pinned | ManifestProblem {
  try {
    const manifest = validateManifest(document);
    if (manifest.name !== ANY_DEPLOYMENT) return new ManifestProblem(["name"], "must be {{deployment}}");
    return pinVersions(manifest, inventory);
  } catch (error) {
    if (error instanceof ManifestProblem) return error;
    throw error;
  }
}

/** The template's line, or that of the operation which last brought the problem about. */
function blame(message: string, rendered: Rendered, operations: Operation[], inventory: Inventory): string {
  let document = rendered.data;
  let place: string | undefined;
  for (const operation of [null, ...operations]) {
    if (operation) document = applyOperations(document, [operation]);
    const result = finish(document, inventory);
    if (result instanceof ManifestProblem && describeProblem(document, result) === message) {
      place ??= operation?.place ?? rendered.locate(result.path);
    } else {
      place = undefined;
    }
  }
  return place ?? rendered.locate([]);
}

function describeProblem(document: unknown, { path, message }: ManifestProblem): string {
  return `${describePath(document, path) || "the manifest"}: ${message}`.replaceAll(ANY_DEPLOYMENT, "{{deployment}}");
}
