// Reads a manifest into what the local Director is to run, refusing whatever could not run here.

import { DATABASE_GROUP, DATABASE_JOB, HowdahError, postgresRelease, ROUTER_GROUP } from "@howdah/contracts";
import type { PostgresInstallation } from "@howdah/host";
import { withRuntimeConfigs } from "../../addons/apply.ts";
import { jobsFor } from "../../addons/placement.ts";
import { checkDatabaseJob } from "../../cluster/check-job.ts";
import { databaseJob, invalidManifest } from "../../cluster/database-job.ts";
import type { InstanceGroup, Manifest } from "../../manifest/schema.ts";
import type { Deployable } from "../director.ts";
import { HOST_OS, HOWDAH_RELEASE, type Stored } from "./catalog-file.ts";
import { withoutPatches } from "./hosts/stemcells.ts";
import { checkSettings } from "./postgres-check.ts";
import type { NodeSpec, RouterSpec, SideJob } from "./record.ts";
import { ROUTER_GROUP_JOBS, readRouterJobs } from "./router-jobs.ts";

export interface DeploySpec {
  nodeCount: number;
  node: NodeSpec;
  router: RouterSpec;
}

/** Linux takes 128 KiB in one variable of the environment. */
const MAX_PROPERTIES_BYTES = 100 * 1024;

export async function readTarget(
  deployable: Deployable,
  stored: Stored,
  installations: PostgresInstallation[],
): Promise<DeploySpec> {
  const manifest = withRuntimeConfigs(deployable);
  const database = databaseJob(manifest);
  const router = await readRouterJobs(manifest, database.properties);
  const elsewhere = manifest.instance_groups.filter((group) => group !== database.group);
  const jobs = elsewhere.flatMap((group) => group.jobs.map(({ name }) => `${group.name}/${name}`));
  const unknown = jobs.find((job) => !ROUTER_GROUP_JOBS.some((name) => job === `${ROUTER_GROUP}/${name}`));
  if (unknown)
    throw invalidManifest(`The local Director runs further jobs only in ${DATABASE_GROUP}, so not ${unknown}.`);
  checkDatabaseJob(database);

  const major = database.properties.postgresql.version;
  const version = postgresVersionOf(manifest);
  const postgres = installations.find((each) => each.major === major && each.version === version);
  if (!postgres) {
    throw new HowdahError("invalid", "PostgresMissing", `PostgreSQL ${version} is not installed on this host.`, {
      hint: `Get it with "howdah release install-postgres ${major}", or name its bin folder in HOWDAH_PG_BIN.`,
    });
  }
  await checkSettings(postgres.binDir, database.properties.postgresql.config);

  return {
    nodeCount: database.group.instances,
    node: {
      machine: machineOf(manifest, database.group, stored),
      postgres: { version, bin_dir: postgres.binDir },
      properties: database.properties,
      jobs: sideJobsOf(deployable.manifest, manifest, stored),
    },
    router: { machine: machineOf(manifest, router.group, stored), ...router.jobs },
  };
}

export function postgresVersionOf(manifest: Manifest): string {
  return releaseVersion(manifest, postgresRelease(databaseJob(manifest).properties.postgresql.version));
}

/** `merged` has the jobs of the runtime configs too. The rules of the manifest's own addons do not see those. */
function sideJobsOf(own: Manifest, merged: Manifest, stored: Stored): SideJob[] {
  const added = jobsFor(own.addons ?? [], {
    deployment: own.name,
    group: databaseJob(own).group,
    teams: [],
    os: HOST_OS,
  });
  const all = [...databaseJob(merged).group.jobs, ...added];
  const twice = all.find((job) => job !== all.find(({ name }) => name === job.name));
  if (twice) throw invalidManifest(`The group ${DATABASE_GROUP} would get the job ${twice.name} twice.`);
  const others = all.filter(({ name }) => name !== DATABASE_JOB).sort((a, b) => (a.name < b.name ? -1 : 1));
  return others.map(({ name, release, properties }) => {
    const version = releaseVersion(merged, release);
    const found = stored.releases.find((each) => each.name === release && each.version === version);
    if (!found?.jobs.includes(name))
      throw invalidManifest(`No uploaded release ${release} ${version} has the job ${name}.`);
    if (Buffer.byteLength(JSON.stringify(properties ?? {})) > MAX_PROPERTIES_BYTES) {
      throw invalidManifest(`The properties of ${name} pass the limit of 100 KiB.`);
    }
    // As it will read back from the record.
    return { name, release: found.digest, properties: JSON.parse(JSON.stringify(properties ?? {})) };
  });
}

function machineOf(manifest: Manifest, group: InstanceGroup, stored: Stored): NodeSpec["machine"] {
  const wanted = manifest.stemcells.find(({ alias }) => alias === group.stemcell);
  if (!wanted) throw invalidManifest(`The group ${group.name} names the stemcell ${group.stemcell}, which it lacks.`);
  const stemcell = stored.stemcells.find(
    ({ name, operating_system, version }) =>
      version === withoutPatches(wanted.version) &&
      (wanted.name ? name === wanted.name : operating_system === wanted.os),
  );
  if (!stemcell) throw invalidManifest(`There is no stemcell ${wanted.name ?? wanted.os} ${wanted.version}.`);
  const version = releaseVersion(manifest, HOWDAH_RELEASE);
  const release = stored.howdah.find((each) => each.version === version);
  if (!release) throw invalidManifest(`There is no release ${HOWDAH_RELEASE} ${version}.`);
  return { stemcell: `${stemcell.name}/${wanted.version}`, programs: release.programs };
}

function releaseVersion({ releases }: Manifest, release: string): string {
  const found = releases.find(({ name }) => name === release);
  if (!found) throw invalidManifest(`It needs the release ${release}.`);
  return found.version;
}
