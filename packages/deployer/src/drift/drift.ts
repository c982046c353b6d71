import { type AvailableUpdate, greatestImpact, type Impact, isPostgresRelease, type Stemcell } from "@howdah/contracts";
import { effectOf } from "../addons/apply.ts";
import { withoutVersions } from "../manifest/pin.ts";
import type { Manifest } from "../manifest/schema.ts";
import { compareVersions } from "../manifest/versions.ts";
import type { DeploymentState } from "../state.ts";
import { digestTree, sameTree } from "../user-files/tree.ts";
import { swapImpact, templateImpact } from "./impact.ts";

/** Everything that deploying `desired` would change. A lower version is a change too. */
export function findDrift(deployed: DeploymentState, desired: DeploymentState, now = new Date()): AvailableUpdate[] {
  return [
    ...stemcellDrift(deployed, desired),
    ...releaseDrift(deployed.manifest, desired.manifest),
    ...runtimeConfigDrift(deployed, desired),
    ...cloudDrift(deployed, desired),
    ...templateDrift(deployed, desired),
    ...certificateDrift(deployed, desired, now),
  ];
}

/** Changes whenever deploying the state would, but not with the order of keys or a config's parts that miss it. */
export function digestState({ manifest, stemcells, runtimeConfigs, bosh }: DeploymentState): string {
  return digestTree([manifest, stemcells, effectOf(runtimeConfigs), ...(bosh ? [bosh.cloudParts] : [])]);
}

/** For a Director that has no reload. Any release counts, as it may add one that no job in a template names. */
export function withoutReloads(update: AvailableUpdate): AvailableUpdate {
  if (update.impact !== "reload" && update.type !== "release") return update;
  return { ...update, impact: greatestImpact([update.impact, "restart"]) };
}

/** An entry that only one side uses is the template's drift. */
function cloudDrift({ bosh: deployed }: DeploymentState, { bosh: desired }: DeploymentState): AvailableUpdate[] {
  return Object.entries(desired?.cloudParts ?? {}).flatMap(([part, version]) => {
    const current_version = deployed?.cloudParts[part] ?? version;
    if (current_version === version) return [];
    return { type: "runtime_config", name: `cloud-config/${part}`, current_version, version, impact: "recreate" };
  });
}

function stemcellDrift(deployed: DeploymentState, desired: DeploymentState): AvailableUpdate[] {
  return pairs(stemcellsByAlias(deployed), stemcellsByAlias(desired)).flatMap(([alias, before, after]) => {
    if (before?.operating_system === after?.operating_system && sameVersion(before, after)) return [];
    const isUsed = desired.manifest.instance_groups.some(({ stemcell }) => stemcell === alias);
    const name = (after ?? before)?.name ?? alias;
    return { type: "stemcell", name, ...versionsOf(before, after), impact: isUsed ? "recreate" : "none" };
  });
}

function releaseDrift(deployed: Manifest, desired: Manifest): AvailableUpdate[] {
  return pairs(byName(deployed.releases), byName(desired.releases)).flatMap(([name, before, after]) => {
    if (sameVersion(before, after)) return [];
    const impact = releaseImpact(name, after ? desired : deployed);
    return { type: "release", name, ...versionsOf(before, after), impact };
  });
}

function releaseImpact(name: string, { instance_groups, addons = [] }: Manifest): Impact {
  if (isPostgresRelease(name)) return "restart";
  const jobs = [...instance_groups, ...addons].flatMap(({ jobs }) => jobs);
  return greatestImpact(jobs.filter(({ release }) => release === name).map(swapImpact));
}

function runtimeConfigDrift(deployed: DeploymentState, desired: DeploymentState): AvailableUpdate[] {
  // Addons that only move from one config to another change nothing.
  if (sameTree(effectOf(deployed.runtimeConfigs), effectOf(desired.runtimeConfigs))) return [];
  return pairs(byName(deployed.runtimeConfigs), byName(desired.runtimeConfigs)).flatMap(([name, before, after]) => {
    const [was, becomes] = [effectOf(before ? [before] : []), effectOf(after ? [after] : [])];
    if (sameTree(was, becomes)) return [];
    const impact = sameTree({ ...was, tags: null }, { ...becomes, tags: null }) ? "none" : "reload";
    return { type: "runtime_config", name, ...versionsOf(before, after), impact };
  });
}

function certificateDrift(deployed: DeploymentState, desired: DeploymentState, now: Date): AvailableUpdate[] {
  return deployed.certificates.flatMap(({ name, expiresAt, renewFrom }) => {
    if (Date.parse(renewFrom) > now.getTime()) return [];
    const declared = [desired.manifest, ...desired.runtimeConfigs].flatMap(({ variables = [] }) => variables);
    if (!declared.some((variable) => variable.name === name)) return [];
    return { type: "certificate", name, current_version: expiresAt, version: "renewed", impact: "reload" };
  });
}

function templateDrift(deployed: DeploymentState, desired: DeploymentState): AvailableUpdate[] {
  const [before, after] = [withoutVersions(deployed.manifest), withoutVersions(desired.manifest)];
  if (sameTree(before, after)) return [];
  const versions = versionsOf(deployed.template, desired.template);
  return [{ type: "template", name: desired.template.name, ...versions, impact: templateImpact(before, after) }];
}

type Versioned = { version: string } | undefined;

function stemcellsByAlias({ manifest, stemcells }: DeploymentState): Map<string, Stemcell | undefined> {
  return new Map(manifest.stemcells.map(({ alias }, index) => [alias, stemcells[index]]));
}

function byName<T extends { name: string }>(items: T[]): Map<string, T> {
  return new Map(items.map((item) => [item.name, item]));
}

function pairs<T>(before: Map<string, T>, after: Map<string, T>): [string, T | undefined, T | undefined][] {
  return [...new Set([...after.keys(), ...before.keys()])].map((key) => [key, before.get(key), after.get(key)]);
}

function sameVersion(before: Versioned, after: Versioned): boolean {
  if (!before || !after) return false;
  return before.version === after.version || compareVersions(before.version, after.version) === 0;
}

function versionsOf(before: Versioned, after: Versioned): Pick<AvailableUpdate, "current_version" | "version"> {
  return { current_version: before?.version ?? null, version: after?.version ?? null };
}
