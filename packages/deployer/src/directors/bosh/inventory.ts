// What the Director has, in four calls whatever the size of the fleet. It is read afresh each time, since operators
// upload past Howdah.

import { isPostgresRelease, ROUTER_GROUP } from "@howdah/contracts";
import * as z from "zod";
import { createMemo } from "../../templates/memo.ts";
import type { Inventory } from "../catalog.ts";
import type { DirectorClient } from "./api/client.ts";
import { digestCloudParts } from "./cloud-config.ts";
import { OWN_NAMES, stateAdapterOf } from "./fit.ts";
import { assertScopes, teamsOf } from "./requirements.ts";

export interface Offer {
  stemcellOs: string;
  /** Beside PostgreSQL's own, for an operator's build of its release. */
  extensions: readonly string[];
}

/** Of those that the release builds, the ones that users may want. The Director cannot be asked. */
const CONTRIB = `
  bloom btree_gin btree_gist citext cube dict_int fuzzystrmatch hstore intarray isn lo ltree pg_stat_statements pg_trgm
  pgcrypto seg tablefunc tcn tsm_system_rows tsm_system_time unaccent uuid-ossp`
  .trim()
  .split(/\s+/);
const OLDEST_MAJOR = 14;

const stemcellList = z.array(z.object({ name: z.string(), operating_system: z.string(), version: z.string() }));
const releaseList = z.array(
  z.object({
    name: z.string(),
    release_versions: z.array(z.object({ version: z.string(), job_names: z.array(z.string()) })),
  }),
);
const configList = z.array(
  z.object({ id: z.string(), name: z.string(), content: z.string(), team: z.string().nullish() }),
);

const cloudParts = createMemo<Record<string, string>>(20);

export async function readInventory(client: DirectorClient, offer: Offer): Promise<Inventory> {
  const info = await client.info();
  const { scopes } = await info.login();
  if (info.uaa) assertScopes(info, scopes);
  const teams = teamsOf(scopes);
  const configsOf = async (type: string): Promise<z.infer<typeof configList>> => {
    const all = await client.get({ path: "/configs", query: { type, latest: "true" } }, configList);
    // An admin sees the configs of all teams, but a deploy may name only those of its own.
    return all.filter(({ team }) => !team || teams.includes(team));
  };
  const [stemcells, releases, cloud, runtime] = await Promise.all([
    client.get({ path: "/stemcells" }, stemcellList),
    readReleases(client),
    configsOf("cloud"),
    configsOf("runtime"),
  ]);
  const majors = releases
    .filter(({ name, versions }) => isPostgresRelease(name) && versions.length > 0)
    .map(({ name }) => Number(name.split("-")[1]))
    .filter((major) => major >= OLDEST_MAJOR);
  return {
    defaultOs: offer.stemcellOs,
    hosts: [OWN_NAMES],
    // Each CPI has a row of its own.
    stemcells: [...new Map(stemcells.map((each) => [`${each.name}/${each.version}`, each])).values()],
    releases,
    runtimeConfigs: runtime.map(({ id, name, content }) => ({ name, version: id, content })),
    groupsWithoutAddons: [ROUTER_GROUP],
    postgres: majors.sort((a, b) => b - a).map((major) => ({ major, extensions: [...CONTRIB, ...offer.extensions] })),
    groupsLeftOut: [ROUTER_GROUP],
    placesAddons: true,
    teams,
    restartsForAnyChange: true,
    adapter: stateAdapterOf(releases, {
      dnsDomain: info.dnsDomain,
      configIds: { cloud: cloud.map(({ id }) => id), runtime: runtime.map(({ id }) => id) },
      cloudParts: Object.assign(
        {},
        ...cloud.map(({ content }) => cloudParts(content, () => digestCloudParts(content))),
      ),
    }),
  };
}

export async function readReleases(client: DirectorClient): Promise<Inventory["releases"]> {
  return (await client.get({ path: "/releases" }, releaseList)).map(({ name, release_versions }) => ({
    name,
    versions: release_versions.map(({ version }) => version),
    jobs: new Map(release_versions.map(({ version, job_names }) => [version, job_names])),
  }));
}
