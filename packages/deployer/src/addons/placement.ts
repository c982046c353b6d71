// BOSH's rules for where an addon goes. They are decided for each instance group.
import type { Addon, InstanceGroup, ManifestJob, PlacementRule } from "../manifest/schema.ts";
import { isMapping } from "../user-files/tree.ts";

export interface Place {
  deployment: string;
  group: InstanceGroup;
  /** Of the group's stemcell. */
  os: string;
  teams: string[];
}

/** The jobs that the addons put on one group, each with the properties that it ends up with. */
export function jobsFor(addons: readonly Addon[], place: Place): ManifestJob[] {
  return addons
    .filter(({ include, exclude }) => (matches(include, place) ?? true) && !matches(exclude, place))
    .flatMap(({ jobs, properties }) => jobs.map((job) => ({ ...job, properties: job.properties ?? properties ?? {} })));
}

/** Any entry of a key is enough, and every key that has entries must match. Null for a rule that has none. */
function matches(rule: PlacementRule | null | undefined, { deployment, group, os, teams }: Place): boolean | null {
  if (!rule) return null;
  const jobKey = ({ name, release }: { name: string; release: string }): string => JSON.stringify([name, release]);
  const criteria: [wanted: unknown[] | null | undefined, present: unknown[]][] = [
    [rule.deployments, [deployment]],
    [rule.instance_groups, [group.name]],
    [rule.jobs?.map(jobKey), group.jobs.map(jobKey)],
    [rule.stemcell?.map((stemcell) => stemcell.os), [os]],
    [rule.networks, listOf(group.networks).map((network) => isMapping(network) && network.name)],
    [rule.teams, teams],
    [rule.azs, listOf(group.azs)],
    [rule.lifecycle && [rule.lifecycle], [group.lifecycle ?? "service"]],
  ];
  const given = criteria.filter(([wanted]) => wanted?.length);
  if (given.length === 0) return null;
  return given.every(([wanted, present]) => wanted?.some((entry) => present.includes(entry)));
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
