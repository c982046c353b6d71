// Reads the group `router` into what is to run, and refuses a proxy that this host lacks.
import {
  allowsLogicalReplication,
  type DatabaseJobProperties,
  HAPROXY_JOB,
  HowdahError,
  PGBOUNCER_JOB,
  poolerSettingsOf,
  ROUTER_GROUP,
  ROUTER_JOB,
} from "@howdah/contracts";
import { findProgram, peerPasswordOf, runProgram } from "@howdah/host";
import { invalidManifest } from "../../cluster/database-job.ts";
import { routerJobs } from "../../cluster/router-jobs.ts";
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
  const { group, properties, haproxy, pgbouncer } = routerJobs(manifest);
  if (group.instances !== 1) throw invalidManifest(`The group ${ROUTER_GROUP} needs exactly 1 instance here.`);
  if (haproxy) await assertInstalled(HAPROXY_JOB, haproxy.program);
  if (pgbouncer) await assertInstalled(PGBOUNCER_JOB, pgbouncer.program);
  const pooling = pgbouncer && {
    pgbouncer: poolerSettingsOf(pgbouncer, database),
    peer_password: peerPasswordOf(database).current,
  };
  const proxies = { ...(haproxy && { haproxy }), ...pooling };
  const logical = allowsLogicalReplication(database.postgresql.config) && ({ logical: true } as const);
  return { group, jobs: { properties, ...logical, ...((haproxy || pgbouncer) && { proxies }) } };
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
