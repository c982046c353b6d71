// Templates are the same on both Directors. This is all that a manifest needs in order to run on VMs.
import { BOSH_NODES_LINK, DATABASE_JOB, isPostgresRelease, postgresRelease, ROUTER_GROUP } from "@howdah/contracts";
import { databaseJob } from "../../cluster/database-job.ts";
import { routerJobs } from "../../cluster/router-jobs.ts";
import type { Manifest, ManifestJob } from "../../manifest/schema.ts";
import { isMapping, type Mapping, mapIn } from "../../user-files/tree.ts";
import { primaryNames } from "./names.ts";

/** The name of both the release and its job. */
export const BPM = "bpm";

export interface Surroundings {
  /** The jobs that runtime configs put beside the database. */
  addonJobs?: readonly string[];
  /** PEM, in place of the repository's `ca_file`, which is a path on the control plane. */
  backupCa?: string | undefined;
  dnsDomain?: string;
  /** Those of the group `router` that go onto the nodes. */
  routerJobs?: readonly ManifestJob[];
}

/** `manifest` has its variables filled in. */
export function toBoshManifest(manifest: Manifest, surroundings: Surroundings = {}): Manifest {
  const { addonJobs = [], backupCa, dnsDomain, routerJobs: onNodes = [] } = surroundings;
  const aliases = primaryNames(manifest, dnsDomain);
  const { group, properties } = databaseJob(manifest);
  const present = [...addonJobs, ...ownJobs(manifest)];
  const added = [postgresRelease(properties.postgresql.version), BPM].filter((name) => !present.includes(name));
  const adapt = (job: ManifestJob): ManifestJob =>
    withAliases(withCa(onNodes.length > 0 ? withRouter(job, manifest) : job, backupCa), aliases);
  const jobs = [
    ...group.jobs.map((job) => (job.name === DATABASE_JOB ? adapt(job) : job)),
    ...onNodes,
    ...added.map((name) => ({ name, release: name })),
  ];
  const hasBpm = manifest.releases.some(({ name }) => name === BPM);
  const { variables: _filled, ...rest } = manifest;
  return {
    ...rest,
    features: { ...mapIn(manifest.features), use_dns_addresses: true },
    releases: hasBpm ? manifest.releases : [...manifest.releases, { name: BPM, version: "latest" }],
    instance_groups: manifest.instance_groups
      .filter(({ name }) => name !== ROUTER_GROUP)
      .map((each) => (each === group ? { ...group, jobs } : each)),
  };
}

/** A manifest as it is posted, with more properties under `postgresql`. */
export function withPostgresProperties(manifest: Manifest, added: Mapping): Manifest {
  return withJobs(manifest, (jobs) =>
    jobs.map((job) => {
      const postgresql = { ...mapIn(job.properties?.postgresql), ...added };
      return job.name === DATABASE_JOB ? { ...job, properties: { ...job.properties, postgresql } } : job;
    }),
  );
}

/** The deployed manifest, unchanged but for the programs and settings of `target`'s major beside its own. */
export function withNextMajor(deployed: Manifest, target: Manifest): Manifest {
  const { postgresql, "postgresql-info-webservice": agent } = databaseJob(target).properties;
  const { version, config } = postgresql;
  const [own, name] = [postgresRelease(databaseJob(deployed).properties.postgresql.version), postgresRelease(version)];
  // An earlier check may have left another major there.
  const stays = (entry: { name: string }): boolean => entry.name === own || !isPostgresRelease(entry.name);
  const releases = [...deployed.releases.filter(stays), ...target.releases.filter((release) => release.name === name)];
  const withPrograms = withJobs({ ...deployed, releases }, (jobs) => [...jobs.filter(stays), { name, release: name }]);
  return withPostgresProperties(withPrograms, { next_major: { version, config, major_upgrade: agent.major_upgrade } });
}

function withJobs(manifest: Manifest, change: (jobs: ManifestJob[]) => ManifestJob[]): Manifest {
  const { group } = databaseJob(manifest);
  const instance_groups = manifest.instance_groups.map((each) =>
    each === group ? { ...group, jobs: change(group.jobs) } : each,
  );
  return { ...manifest, instance_groups };
}

/** The jobs that the manifest itself puts on a node. */
export function ownJobs(manifest: Manifest): string[] {
  const addonJobs = (manifest.addons ?? []).flatMap(({ jobs }) => jobs);
  return [...databaseJob(manifest).group.jobs, ...addonJobs].map(({ name }) => name);
}

function withRouter(job: ManifestJob, manifest: Manifest): ManifestJob {
  const { properties, pgbouncer } = routerJobs(manifest);
  const router = { ...properties, ...(pgbouncer && { pgbouncer }) };
  const agent = { ...mapIn(job.properties?.["postgresql-info-webservice"]), router };
  return { ...job, properties: { ...job.properties, "postgresql-info-webservice": agent } };
}

function withAliases(job: ManifestJob, names: string[]): ManifestJob {
  const provides = mapIn(job.provides);
  const link = mapIn(provides[BOSH_NODES_LINK]);
  // Without the first check, a resolver that has not asked yet would offer dead VMs too.
  const own = names.map((domain) => ({ domain, health_filter: "healthy", initial_health_check: "synchronous" }));
  const aliases = [...own, ...(Array.isArray(link.aliases) ? link.aliases : [])];
  return { ...job, provides: { ...provides, [BOSH_NODES_LINK]: { ...link, aliases } } };
}

function withCa(job: ManifestJob, backup_ca: string | undefined): ManifestJob {
  const postgresql = mapIn(job.properties?.postgresql);
  if (!isMapping(postgresql.backup)) return job;
  const { ca_file: _path, ...repository } = mapIn(postgresql.backup.repository);
  const backup = { ...postgresql.backup, repository };
  return {
    ...job,
    properties: { ...job.properties, postgresql: { ...postgresql, backup, ...(backup_ca && { backup_ca }) } },
  };
}
