// What a desired state needs on BOSH beyond its template, so that all of it is pinned and can be drift.

import { boshPrimaryNames, DATABASE_GROUP, HowdahError, isPostgresRelease, ROUTER_GROUP } from "@howdah/contracts";
import { NotUploaded } from "../../manifest/problem.ts";
import type { Manifest, ManifestJob } from "../../manifest/schema.ts";
import { resolveVersion } from "../../manifest/versions.ts";
import type { BoshPins, DeploymentState } from "../../state.ts";
import type { Inventory, StateAdapter } from "../catalog.ts";
import { cloudPartsUsed } from "./cloud-config.ts";
import { BPM } from "./manifest.ts";
import { anyNodeNames } from "./names.ts";
import { routerJobsOnNodes } from "./routers.ts";

/** What templates get as `hosts`. The real names depend on the manifest that is being rendered. */
export const OWN_NAMES = "names-of-the-instance.invalid";

/** `cloudParts` has every entry of the cloud configs. */
interface BoshFacts extends BoshPins {
  dnsDomain: string;
}

export function stateAdapterOf(releases: Inventory["releases"], facts: BoshFacts): StateAdapter {
  return {
    facts,
    jobsAddedTo: (group, manifest) => (group.name === DATABASE_GROUP ? jobsAddedToNodes(manifest, releases) : []),
    pin: (state, inventory) => pinSurroundings(state, inventory, facts),
    name: (state) => nameCertificates(state, facts),
    assertHasSize: (state) => assertHasSize(state, facts),
  };
}

function assertHasSize({ manifest }: DeploymentState, { cloudParts }: BoshFacts): void {
  const group = manifest.instance_groups.find(({ name }) => name === DATABASE_GROUP);
  for (const [kind, name] of Object.entries({ vm_type: group?.vm_type, disk_type: group?.persistent_disk_type })) {
    if (name === undefined || `${kind}s/${name}` in cloudParts) continue;
    throw new HowdahError("invalid", "BadManifest", `That size needs the ${kind} ${name}, which no cloud config has.`, {
      hint: `Choose another size, or have the operator add it, or name another ${kind} in the setting sizes.`,
    });
  }
}

function jobsAddedToNodes(manifest: Manifest, releases: Inventory["releases"]): ManifestJob[] {
  const own = [...manifest.releases.map(({ name }) => name).filter(isPostgresRelease), BPM];
  return [...own.map((name) => ({ name, release: name })), ...routerJobsOnNodes(manifest, releases)];
}

/** The part that all instances of one recipe share. */
function pinSurroundings(state: DeploymentState, inventory: Inventory, facts: BoshFacts): DeploymentState {
  const { manifest } = state;
  const groups = manifest.instance_groups.filter(({ name }) => name !== ROUTER_GROUP);
  const hasBpm = manifest.releases.some(({ name }) => name === BPM);
  const releases = hasBpm
    ? manifest.releases
    : [...manifest.releases, { name: BPM, version: bpmFor(state, inventory) }];
  return {
    ...state,
    manifest: { ...manifest, releases },
    bosh: { configIds: facts.configIds, cloudParts: cloudPartsUsed(groups, facts.cloudParts) },
  };
}

function nameCertificates(state: DeploymentState, { dnsDomain }: BoshFacts): DeploymentState {
  const { manifest } = state;
  const own = [...boshPrimaryNames(manifest.name, dnsDomain), ...anyNodeNames(manifest, dnsDomain)];
  const variables = (manifest.variables ?? []).map((variable) => {
    const names = variable.options?.alternative_names;
    if (!Array.isArray(names)) return variable;
    const alternative_names = names.flatMap((name) => (name === OWN_NAMES ? own : name));
    return { ...variable, options: { ...variable.options, alternative_names } };
  });
  return { ...state, manifest: { ...manifest, variables } };
}

/** A deployment can have only one version of a release, so a runtime config's choice wins. */
function bpmFor({ runtimeConfigs }: DeploymentState, inventory: Inventory): string {
  const chosen = runtimeConfigs.flatMap(({ releases }) => releases).find(({ name }) => name === BPM)?.version;
  const version =
    chosen ?? resolveVersion("latest", inventory.releases.find(({ name }) => name === BPM)?.versions ?? []);
  if (version !== undefined) return version;
  const cause = new NotUploaded(["releases"], `The BOSH Director has no release ${BPM}, which runs the nodes.`);
  throw new HowdahError("invalid", "BadManifest", cause.message, { hint: 'Add it with "bosh upload-release".', cause });
}
