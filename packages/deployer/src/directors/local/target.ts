// Reads a manifest into what the local Director is to run, refusing whatever could not run here.
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createSecureContext } from "node:tls";
import {
  DATABASE_GROUP,
  DATABASE_JOB,
  type DatabaseJobProperties,
  describeError,
  GUARDED_SETTINGS,
  HowdahError,
  type PostgresSettings,
  ROUTER_GROUP,
  ROUTER_JOB,
  routerJobProperties,
} from "@howdah/contracts";
import { renderPostgresConf, runProgram } from "@howdah/host";
import { databaseJob, findJob, invalidManifest } from "../../cluster/database-job.ts";
import type { InstanceGroup, Manifest } from "../../manifest/schema.ts";
import { type Catalog, HOWDAH_RELEASE, type Stored } from "./catalog.ts";
import type { NodeSpec, RouterSpec } from "./record.ts";

export interface Target {
  nodeCount: number;
  node: NodeSpec;
  router: RouterSpec;
}

const NODE_COUNTS = [1, 3, 5, 7];
const JOBS = [`${DATABASE_GROUP}/${DATABASE_JOB}`, `${ROUTER_GROUP}/${ROUTER_JOB}`];

export async function readTarget(manifest: Manifest, catalog: Catalog): Promise<Target> {
  const database = databaseJob(manifest);
  const router = findJob(manifest, ROUTER_GROUP, ROUTER_JOB, routerJobProperties);
  const jobs = manifest.instance_groups.flatMap((group) => group.jobs.map(({ name }) => `${group.name}/${name}`));
  const unknown = jobs.find((job) => !JOBS.includes(job));
  if (unknown) throw invalidManifest(`The local Director has no job ${unknown}.`);
  if (!NODE_COUNTS.includes(database.group.instances)) {
    throw invalidManifest(`The group ${DATABASE_GROUP} needs 1, 3, 5 or 7 instances, so that a majority is clear.`);
  }
  if (router.group.instances !== 1) throw invalidManifest(`The group ${ROUTER_GROUP} needs exactly 1 instance here.`);

  const major = database.properties.postgresql.version;
  const postgres = (await catalog.postgres()).find((each) => each.major === major);
  if (!postgres) {
    throw new HowdahError("invalid", "PostgresMissing", `PostgreSQL ${major} is not installed on this host.`, {
      hint: "Install it, or name its bin folder in HOWDAH_PG_BIN.",
    });
  }
  checkCertificate(database.properties);
  await checkSettings(postgres.binDir, database.properties.postgresql.config);

  const stored = await catalog.read();
  const version = releaseVersion(manifest, `postgresql-${major}`);
  return {
    nodeCount: database.group.instances,
    node: {
      machine: machineOf(manifest, database.group, stored),
      postgres: { version, bin_dir: postgres.binDir },
      properties: database.properties,
    },
    router: { machine: machineOf(manifest, router.group, stored), properties: router.properties },
  };
}

function machineOf(manifest: Manifest, group: InstanceGroup, stored: Stored): NodeSpec["machine"] {
  const wanted = manifest.stemcells.find(({ alias }) => alias === group.stemcell);
  if (!wanted) throw invalidManifest(`The group ${group.name} names the stemcell ${group.stemcell}, which it lacks.`);
  const stemcell = stored.stemcells.find(
    ({ name, operating_system, version }) =>
      version === wanted.version && (wanted.name ? name === wanted.name : operating_system === wanted.os),
  );
  if (!stemcell) throw invalidManifest(`There is no stemcell ${wanted.name ?? wanted.os} ${wanted.version}.`);
  const version = releaseVersion(manifest, HOWDAH_RELEASE);
  const release = stored.howdah.find((each) => each.version === version);
  if (!release) throw invalidManifest(`There is no release ${HOWDAH_RELEASE} ${version}.`);
  return { stemcell: `${stemcell.name}/${stemcell.version}`, programs: release.programs };
}

function releaseVersion({ releases }: Manifest, release: string): string {
  const found = releases.find(({ name }) => name === release);
  if (!found) throw invalidManifest(`It needs the release ${release}.`);
  return found.version;
}

function checkCertificate({ postgresql: { tls } }: DatabaseJobProperties): void {
  try {
    createSecureContext({ cert: tls.certificate, key: tls.private_key });
  } catch {
    throw invalidManifest("postgresql.tls does not hold a certificate and its private key, both as PEM.");
  }
}

/** Lets PostgreSQL itself read the settings. */
async function checkSettings(binDir: string, config: PostgresSettings): Promise<void> {
  const names = Object.keys(config);
  const guarded = names.find((name) => GUARDED_SETTINGS.some((each) => each === name.toLowerCase()));
  if (guarded) throw invalidManifest(`postgresql.config may not set ${guarded}: the agent decides it.`);
  if (config.wal_level === "minimal") throw invalidManifest("Replication needs a wal_level of replica or logical.");

  const folder = await mkdtemp(join(tmpdir(), "howdah-check-"));
  try {
    await writeFile(join(folder, "postgresql.conf"), renderPostgresConf(config));
    await runProgram(join(binDir, "postgres"), ["-C", "port", "-D", folder]);
  } catch (error) {
    const complaints = [...describeError(error).matchAll(/(?:LOG|HINT): {2}(.*?)(?= in file | \d{4}-\d\d-\d\d |$)/g)];
    const cause = complaints.map(([, text]) => text?.replace(/\.$/, "")).join(". ") || describeError(error);
    throw new HowdahError("invalid", "RefusedSetting", `PostgreSQL refuses a setting: ${cause}.`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
