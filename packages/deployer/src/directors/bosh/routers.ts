// The group `router` gets no VM. Its jobs go onto every node, if the pinned release has them: a blocked instance may keep
// a release from before they existed, and there only the primary answers to the instance's name.
import { HAPROXY_JOB, HowdahError, PGBOUNCER_JOB, ROUTER_GROUP, ROUTER_JOB } from "@howdah/contracts";
import { hasRouterJob } from "../../cluster/router-jobs.ts";
import type { Manifest, ManifestJob } from "../../manifest/schema.ts";
import type { Inventory } from "../catalog.ts";

/** Without their properties, which the job `postgresql-ha` gets. */
export function routerJobsOnNodes(manifest: Manifest, releases: Inventory["releases"]): ManifestJob[] {
  const wanted = manifest.instance_groups.find(({ name }) => name === ROUTER_GROUP)?.jobs ?? [];
  const offered = wanted.flatMap(({ name, release }) => {
    const version = manifest.releases.find((each) => each.name === release)?.version ?? "";
    const jobs = releases.find((each) => each.name === release)?.jobs?.get(version) ?? [];
    return [ROUTER_JOB, PGBOUNCER_JOB].includes(name) && jobs.includes(name) ? { name, release } : [];
  });
  return offered.some(({ name }) => name === ROUTER_JOB) ? offered : [];
}

/** A proxy that somebody has asked for must not be left out in silence. */
export function assertProxiesRun(manifest: Manifest, onNodes: ManifestJob[]): void {
  if (hasRouterJob(manifest, HAPROXY_JOB)) {
    throw new HowdahError("invalid", "NotOnBosh", `The job ${HAPROXY_JOB} does not run on BOSH.`, {
      hint: "Leave out the ops file that adds it: every node runs the router.",
    });
  }
  if (!hasRouterJob(manifest, PGBOUNCER_JOB) || onNodes.some(({ name }) => name === PGBOUNCER_JOB)) return;
  throw new HowdahError("invalid", "NotOnBosh", `The BOSH release howdah has no job ${PGBOUNCER_JOB}.`, {
    hint: "Leave out the parameter pooling, or have the operator build the release with --pgbouncer.",
  });
}
