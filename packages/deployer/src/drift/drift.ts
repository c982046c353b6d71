import type { AvailableUpdate, Stemcell } from "@howdah/contracts";
import { withoutVersions } from "../manifest/pin.ts";
import type { Manifest } from "../manifest/schema.ts";
import { compareVersions } from "../manifest/versions.ts";
import type { DeploymentState } from "../state.ts";
import { sameTree } from "../user-files/tree.ts";
import { templateImpact } from "./impact.ts";

/** Everything that deploying `desired` would change. A lower version is a change too. */
export function findDrift(deployed: DeploymentState, desired: DeploymentState): AvailableUpdate[] {
  return [
    ...stemcellDrift(deployed, desired),
    ...releaseDrift(deployed.manifest, desired.manifest),
    ...templateDrift(deployed, desired),
  ];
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
  return pairs(releasesByName(deployed), releasesByName(desired)).flatMap(([name, before, after]) =>
    sameVersion(before, after) ? [] : { type: "release", name, ...versionsOf(before, after), impact: "restart" },
  );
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

function releasesByName({ releases }: Manifest): Map<string, Versioned> {
  return new Map(releases.map((release) => [release.name, release]));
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
