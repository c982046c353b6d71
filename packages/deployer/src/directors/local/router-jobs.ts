// Reads the group `router` into what is to run, and refuses a proxy that this host lacks.
import {
  type DatabaseJobProperties,
  HAPROXY_JOB,
  HowdahError,
  haproxyJobProperties,
  PGBOUNCER_JOB,
  type PoolerSettings,
  pgbouncerJobProperties,
  ROUTER_GROUP,
  ROUTER_JOB,
  routerJobProperties,
  STANDBY_LIMITS,
} from "@howdah/contracts";
import { findProgram, peerPasswordOf, runProgram } from "@howdah/host";
import { findJob, invalidManifest } from "../../cluster/database-job.ts";
import type { InstanceGroup, Manifest } from "../../manifest/schema.ts";
import { compareVersions } from "../../manifest/versions.ts";
import type { RouterSpec } from "./record.ts";

export const ROUTER_GROUP_JOBS = [ROUTER_JOB, HAPROXY_JOB, PGBOUNCER_JOB];

/** Each job is named like its Debian package. */
const PACKAGES = {
  [HAPROXY_JOB]: { title: "HAProxy", versionFlag: "-v", oldest: "2.4" },
  [PGBOUNCER_JOB]: { title: "PgBouncer", versionFlag: "--version", oldest: "1.16" },
};

export async function readRouterJobs(
  manifest: Manifest,
  database: DatabaseJobProperties,
): Promise<{ group: InstanceGroup; jobs: Omit<RouterSpec, "machine"> }> {
  const has = (job: string): boolean =>
    manifest.instance_groups.some(({ name, jobs }) => name === ROUTER_GROUP && jobs.some(({ name }) => name === job));
  if (has(HAPROXY_JOB) && has(ROUTER_JOB)) {
    throw invalidManifest(`The group ${ROUTER_GROUP} takes ${HAPROXY_JOB} in place of ${ROUTER_JOB}, not beside it.`);
  }
  const haproxy = has(HAPROXY_JOB) ? findJob(manifest, ROUTER_GROUP, HAPROXY_JOB, haproxyJobProperties) : null;
  const { group, properties } = haproxy
    ? { group: haproxy.group, properties: routerJobProperties.parse({}) }
    : findJob(manifest, ROUTER_GROUP, ROUTER_JOB, routerJobProperties);
  if (group.instances !== 1) throw invalidManifest(`The group ${ROUTER_GROUP} needs exactly 1 instance here.`);
  const pgbouncer = has(PGBOUNCER_JOB) ? poolerSettingsOf(manifest, database) : null;
  if (haproxy) await assertInstalled(HAPROXY_JOB, haproxy.properties.program);
  if (pgbouncer) await assertInstalled(PGBOUNCER_JOB, pgbouncer.program);
  const pooling = pgbouncer && { pgbouncer, peer_password: peerPasswordOf(database).current };
  const proxies = { ...(haproxy && { haproxy: haproxy.properties }), ...pooling };
  return { group, jobs: { properties, ...((haproxy || pgbouncer) && { proxies }) } };
}

function poolerSettingsOf(manifest: Manifest, database: DatabaseJobProperties): PoolerSettings {
  const { config, tls, require_tls } = database.postgresql;
  if (database.postgresql.database === "pgbouncer") {
    throw invalidManifest("With pooling, the database cannot be named pgbouncer: that is PgBouncer's console.");
  }
  return {
    ...findJob(manifest, ROUTER_GROUP, PGBOUNCER_JOB, pgbouncerJobProperties).properties,
    database: database.postgresql.database,
    max_connections: Number(config.max_connections ?? STANDBY_LIMITS.max_connections.fallback),
    require_tls,
    certificate: tls.certificate,
    private_key: tls.private_key,
    agent_password: database["postgresql-info-webservice"].password,
  };
}

async function assertInstalled(job: keyof typeof PACKAGES, program: string): Promise<void> {
  const { title, versionFlag, oldest } = PACKAGES[job];
  const path = await findProgram(program);
  const banner = path ? await runProgram(path, [versionFlag]).catch(() => "") : "";
  const version = new RegExp(`^${title} (?:version )?(\\d+\\.\\d+)`).exec(banner)?.[1];
  if (version && compareVersions(version, oldest) >= 0) return;
  const found = path ? `${path} is ${version ? `version ${version}` : "not that"}` : `this host has no ${program}`;
  throw new HowdahError("invalid", "PackageMissing", `This needs ${title} ${oldest} or later, and ${found}.`, {
    hint: `The operator can install it with "apt-get install ${job}". Nothing was changed.`,
  });
}
