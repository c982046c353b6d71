// What the control plane cannot do on VMs, and what to do instead.
import { HAPROXY_JOB, HowdahError, PGBOUNCER_JOB, ROUTER_GROUP } from "@howdah/contracts";
import type { Manifest } from "../../manifest/schema.ts";

/** The group `router` is left out on BOSH, and must not take a job with it that somebody has asked for. */
export function assertNoProxy({ instance_groups }: Manifest): void {
  const jobs = instance_groups.find(({ name }) => name === ROUTER_GROUP)?.jobs ?? [];
  const proxy = jobs.find(({ name }) => name === HAPROXY_JOB || name === PGBOUNCER_JOB)?.name;
  if (!proxy) return;
  const hint = proxy === PGBOUNCER_JOB ? "Leave out the parameter pooling." : "Leave out the ops file that adds it.";
  throw new HowdahError("invalid", "NotOnBosh", `The job ${proxy} does not run on BOSH, which has no router.`, {
    hint,
  });
}

export function needsImage(): HowdahError {
  const hint = 'Use "bosh upload-stemcell". Howdah sees it at once.';
  return new HowdahError("refused", "NotOnBosh", "Howdah does not carry a stemcell's image to a BOSH Director.", {
    hint,
  });
}

export function needsRelease(): HowdahError {
  const hint = "Build the release postgresql-<major> as docs/bosh-release.md says, and upload that.";
  return new HowdahError("refused", "NotOnBosh", "VMs cannot run an installation of this host.", { hint });
}
