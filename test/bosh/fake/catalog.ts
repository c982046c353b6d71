import { gunzipSync } from "node:zlib";
import * as z from "zod";
import { type Asked, BoshError, json, type Route, type Told } from "./exchange.ts";
import type { FakeTasks } from "./tasks.ts";

interface Config {
  id: number;
  type: string;
  name: string;
  content: string;
  team: string | null;
  deleted: boolean;
}

export const CLOUD_CONFIG = `
azs: [{name: z1}, {name: z2}, {name: z3}]
vm_types: [{name: default, cloud_properties: {cpus: 2}}, {name: large, cloud_properties: {cpus: 8}}]
disk_types: [{name: default, disk_size: 10240}]
networks: [{name: default, subnets: [{range: 10.0.0.0/24, reserved: [10.0.0.2]}]}]
`;

export const BOSH_DNS_CONFIG = `
releases: [{name: bosh-dns, version: 1.39.18}]
addons: [{name: bosh-dns, jobs: [{name: bosh-dns, release: bosh-dns, properties: {health: {enabled: true}}}]}]
`;

const newConfig = z.object({
  type: z.string(),
  name: z.string(),
  content: z.string(),
  expected_latest_id: z.string().optional(),
});

/** Stemcells, releases and configs. */
export class FakeCatalog {
  stemcells = ["1.9"];
  releases = [
    { name: "howdah", version: "0.1.0", jobs: ["postgresql-ha", "postgresql-router", "pgbouncer", "broker"] },
    { name: "bpm", version: "1.4.2", jobs: ["bpm"] },
  ];
  configs: Config[] = [];
  readonly routes: Route[];
  #lastConfigId = 0;

  constructor(tasks: FakeTasks, major: number) {
    const name = `postgresql-${major}`;
    this.releases.push({ name, version: `${major}.1`, jobs: [name] });
    this.setConfig("cloud", "default", CLOUD_CONFIG);
    this.setConfig("runtime", "dns", BOSH_DNS_CONFIG);
    const upload = (asked: Asked): Told =>
      tasks.accept(asked, "create release", null, async () => this.#unpack(asked.body));
    this.routes = [
      ["GET /stemcells", () => json(this.stemcells.toSorted().map(describeStemcell))],
      ["GET /releases", () => json(this.#listReleases())],
      ["POST /releases", upload, "application/x-compressed"],
      ["GET /configs", (asked) => json(this.#listConfigs(asked))],
      ["POST /configs", (asked) => this.#post(asked), "application/json"],
      [
        "DELETE /configs",
        ({ query }) => ({ status: this.deleteConfig(query.get("type"), query.get("name")) ? 204 : 404 }),
      ],
    ];
  }

  setConfig(type: string, name: string, content: string, team: string | null = null): number {
    const same = this.latest().find((each) => each.type === type && each.name === name && each.content === content);
    if (same) return same.id;
    this.configs.push({ id: ++this.#lastConfigId, type, name, content, team, deleted: false });
    return this.#lastConfigId;
  }

  deleteConfig(type: string | null, name: string | null): boolean {
    const found = this.configs.filter((each) => each.type === type && each.name === name && !each.deleted);
    for (const config of found) config.deleted = true;
    return found.length > 0;
  }

  latest(): Config[] {
    return [
      ...new Map(
        this.configs.filter(({ deleted }) => !deleted).map((each) => [`${each.type}/${each.name}`, each]),
      ).values(),
    ];
  }

  /** A deleted config may still be named, but not another team's. */
  configIds(context: string | null): number[] {
    if (context === null) return this.latest().flatMap(({ id, team }) => (team ? [] : id));
    const ids = z.array(z.int()).default([]);
    const named = Object.values(
      z.object({ cloud_config_ids: ids, runtime_config_ids: ids }).parse(JSON.parse(context)),
    ).flat();
    if (named.every((id) => this.configs.some((config) => config.id === id && !config.team))) return named;
    throw new BoshError(190_025, "Context includes invalid config ID");
  }

  /** A team's admin is shown only that team's configs, with no word of the others. */
  #listConfigs({ query, scopes = [] }: Asked): object[] {
    const seesAll = scopes.includes("bosh.admin") || scopes.includes("bosh.read");
    return this.latest()
      .filter(
        ({ type, team }) =>
          (query.get("type") ?? type) === type && (seesAll || scopes.includes(`bosh.teams.${team}.admin`)),
      )
      .filter(({ name }) => (query.get("name") ?? name) === name)
      .map((config) => ({ ...config, id: String(config.id), current: true }));
  }

  #post({ body }: Asked): Told {
    const { type, name, content, expected_latest_id } = newConfig.parse(JSON.parse(body.toString()));
    const latest_id = String(this.latest().find((each) => each.type === type && each.name === name)?.id ?? 0);
    if ((expected_latest_id ?? latest_id) !== latest_id) return json({ latest_id, expected_latest_id }, 412);
    return json({ id: String(this.setConfig(type, name, content)), type, name, content }, 201);
  }

  #listReleases(): object[] {
    return [...new Set(this.releases.map(({ name }) => name))].map((name) => ({
      name,
      release_versions: this.releases
        .filter((release) => release.name === name)
        .map(({ version, jobs }) => ({ version, commit_hash: "0", currently_deployed: false, job_names: jobs })),
    }));
  }

  /** A tarball is not compressed inside, so its release.MF can be read as it lies. */
  #unpack(archive: Buffer): void {
    const text = gunzipSync(archive).toString();
    const [name, version] = [/(?:^|\0)name: (.+)/m.exec(text)?.[1], /^version: (.+)/m.exec(text)?.[1]];
    if (!name || !version) throw new BoshError(30_003, "Release manifest not found");
    this.releases.push({ name, version, jobs: [...text.matchAll(/^- name: (.+)/gm)].map(([, job = ""]) => job) });
  }
}

function describeStemcell(version: string): object {
  const name = "bosh-warden-boshlite-ubuntu-noble";
  return {
    name,
    operating_system: "ubuntu-noble",
    version,
    cid: `cid-${version}`,
    cpi: "",
    api_version: 3,
    deployments: [],
  };
}
