// Reads the group `router` of a manifest, which each Director runs in its own way.
import {
  HAPROXY_JOB,
  type HaproxyJobProperties,
  haproxyJobProperties,
  PGBOUNCER_JOB,
  type PgbouncerJobProperties,
  pgbouncerJobProperties,
  ROUTER_GROUP,
  ROUTER_JOB,
  type RouterConfig,
  routerJobProperties,
} from "@howdah/contracts";
import type { InstanceGroup, Manifest } from "../manifest/schema.ts";
import { databaseJob, findJob, invalidManifest } from "./database-job.ts";

export interface RouterJobs {
  group: InstanceGroup;
  properties: RouterConfig["properties"];
  haproxy: HaproxyJobProperties | null;
  pgbouncer: PgbouncerJobProperties | null;
}

export function hasRouterJob({ instance_groups }: Manifest, job: string): boolean {
  return instance_groups.some(({ name, jobs }) => name === ROUTER_GROUP && jobs.some(({ name }) => name === job));
}

export function routerJobs(manifest: Manifest): RouterJobs {
  const has = (job: string): boolean => hasRouterJob(manifest, job);
  if (has(HAPROXY_JOB) && has(ROUTER_JOB)) {
    throw invalidManifest(`The group ${ROUTER_GROUP} takes ${HAPROXY_JOB} in place of ${ROUTER_JOB}, not beside it.`);
  }
  const haproxy = has(HAPROXY_JOB) ? findJob(manifest, ROUTER_GROUP, HAPROXY_JOB, haproxyJobProperties) : null;
  const { group, properties } = haproxy
    ? { group: haproxy.group, properties: routerJobProperties.parse({}) }
    : findJob(manifest, ROUTER_GROUP, ROUTER_JOB, routerJobProperties);
  const pgbouncer = has(PGBOUNCER_JOB) ? findJob(manifest, ROUTER_GROUP, PGBOUNCER_JOB, pgbouncerJobProperties) : null;
  if (pgbouncer && databaseJob(manifest).properties.postgresql.database === "pgbouncer") {
    throw invalidManifest("With pooling, the database cannot be named pgbouncer: that is PgBouncer's console.");
  }
  return { group, properties, haproxy: haproxy?.properties ?? null, pgbouncer: pgbouncer?.properties ?? null };
}
