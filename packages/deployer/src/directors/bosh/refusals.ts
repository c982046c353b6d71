// What the control plane cannot do on VMs, and what to do instead.
import { HAPROXY_JOB, HowdahError, PGBOUNCER_JOB, ROUTER_GROUP } from "@howdah/contracts";
import type { Manifest } from "../../manifest/schema.ts";
import type { ProcedureName } from "../director.ts";

const DISK_WORK = {
  restore: "A restore in place",
  fork: "A create with restore_from",
  verify: "Verifying a backup",
  recover: "A recovery",
};

export function refusalOf(work: ProcedureName): HowdahError {
  if (work === "flip") return oneSiteOnly();
  if (work === "upgrade") {
    return new HowdahError("refused", "UpgradeRefused", "Instances on a BOSH Director cannot change their major.", {
      hint: 'Create one of the new major, and load into it what "howdah export" gives.',
    });
  }
  const message = `${DISK_WORK[work]} needs a node's disk, which the control plane cannot reach on BOSH.`;
  const hint = 'Nothing was changed. The operator can do it by hand: see "By hand" in docs/bosh.md.';
  return new HowdahError("refused", "NotOnBosh", message, { hint });
}

export function oneSiteOnly(): HowdahError {
  const hint = "Choose a plan with one site, and spread its nodes over zones with azs.";
  return new HowdahError("invalid", "NotOnBosh", "A second site needs the local Director.", { hint });
}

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
