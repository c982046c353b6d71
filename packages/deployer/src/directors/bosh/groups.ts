// BOSH spreads one instance group over all of its zones, in no order that a manifest can choose. So each of two sites is
// a group of its own there. Everywhere else the manifest has one group, and no two nodes have the same index.
import {
  BOSH_NODES_LINK,
  DATABASE_GROUP,
  DATABASE_JOB,
  NODES_PER_SITE,
  type SiteNames,
  siteNames,
} from "@howdah/contracts";
import * as z from "zod";
import { invalidManifest } from "../../cluster/database-job.ts";
import type { InstanceGroup, Manifest, ManifestJob } from "../../manifest/schema.ts";
import { mapIn } from "../../user-files/tree.ts";

const SECOND_GROUP = `${DATABASE_GROUP}-2`;
/** A node that changes its zone gets a new index, so those of the first group have gaps, and can reach 9. */
const SECOND_OFFSET = 10;
const AGENT = "postgresql-info-webservice";

/** An instance, as BOSH counts. */
export interface Seat {
  group: string;
  index: number;
}

const withSites = z.object({ [AGENT]: z.object({ sites: siteNames }) });

/** Null for an instance of any other group. */
export function nodeIndexOf({ group, index }: Seat): number | null {
  if (group === SECOND_GROUP) return SECOND_OFFSET + index;
  return group === DATABASE_GROUP ? index : null;
}

export function seatOf(index: number): Seat {
  return index < SECOND_OFFSET
    ? { group: DATABASE_GROUP, index }
    : { group: SECOND_GROUP, index: index - SECOND_OFFSET };
}

/** The index that a layout has for the node: 0 to 2 in the first site, and 3 to 5 in the second. */
export function positionAmong(indexes: number[], index: number): number {
  const isSecond = index >= SECOND_OFFSET;
  const before = indexes.filter((other) => other < index && other >= SECOND_OFFSET === isSecond).length;
  return before + (isSecond ? NODES_PER_SITE : 0);
}

/** It reads no secret, so the manifest's variables need not be filled in. */
export function sitesOf(manifest: Manifest): SiteNames | undefined {
  const job = databaseGroupOf(manifest)?.jobs.find(({ name }) => name === DATABASE_JOB);
  return withSites.safeParse(job?.properties).data?.[AGENT].sites;
}

export function nodeGroupNamesOf(manifest: Manifest): string[] {
  return sitesOf(manifest) ? [DATABASE_GROUP, SECOND_GROUP] : [DATABASE_GROUP];
}

/** The groups that hold the nodes, as they are posted. */
export function nodeGroupsOf(manifest: Manifest): InstanceGroup[] {
  const [group, sites] = [databaseGroupOf(manifest), sitesOf(manifest)];
  if (!group || !sites) return group ? [group] : [];
  const consumes = { [BOSH_NODES_LINK]: { from: DATABASE_GROUP }, second_site: { from: SECOND_GROUP } };
  return nodeGroupNamesOf(manifest).map((name, position) => {
    const ofSite = (job: ManifestJob): ManifestJob => {
      const provides = mapIn(job.provides);
      const link = { ...mapIn(provides[BOSH_NODES_LINK]), as: name };
      const agent = { ...mapIn(job.properties?.[AGENT]), in_second_site: name === SECOND_GROUP };
      const properties = { ...job.properties, [AGENT]: agent };
      return { ...job, provides: { ...provides, [BOSH_NODES_LINK]: link }, consumes, properties };
    };
    const jobs = group.jobs.map((job) => (job.name === DATABASE_JOB ? ofSite(job) : job));
    // Updated side by side, the sites could each lose a node while the voters move between them.
    const update = { ...mapIn(group.update), serial: true };
    return { ...group, name, instances: NODES_PER_SITE, azs: zonesOf(sites, position, group), update, jobs };
  });
}

export function splitSites(manifest: Manifest): Manifest {
  const split = (group: InstanceGroup): InstanceGroup[] =>
    group.name === DATABASE_GROUP ? nodeGroupsOf(manifest) : [group];
  return { ...manifest, instance_groups: manifest.instance_groups.flatMap(split) };
}

/** Gives a manifest that `splitSites` turns into this one again. */
export function joinSites(posted: Manifest): Manifest {
  const second = posted.instance_groups.find(({ name }) => name === SECOND_GROUP);
  if (!second) return posted;
  const join = (group: InstanceGroup): InstanceGroup[] => {
    if (group.name !== DATABASE_GROUP) return group === second ? [] : [group];
    return [{ ...group, instances: group.instances + second.instances, azs: [group.azs, second.azs].flat() }];
  };
  return { ...posted, instance_groups: posted.instance_groups.flatMap(join) };
}

/** A zone belongs to the site of its name, or whose name it continues after a dash. The longer name wins. */
function zonesOf(sites: SiteNames, position: number, { azs }: InstanceGroup): string[] {
  const longestFirst = sites.toSorted((a, b) => b.length - a.length);
  const siteOf = (zone: string): string | undefined => longestFirst.find((site) => `${zone}-`.startsWith(`${site}-`));
  const site = sites[position];
  const zones = (Array.isArray(azs) ? azs.map(String) : []).filter((zone) => siteOf(zone) === site);
  if (zones.length > 0) return zones;
  throw invalidManifest(`The site ${site} needs a zone in azs that is named ${site}, or begins with "${site}-".`);
}

function databaseGroupOf({ instance_groups }: Manifest): InstanceGroup | undefined {
  return instance_groups.find(({ name }) => name === DATABASE_GROUP);
}
