// What Howdah needs of a Director, and of its own login there.

import { HowdahError } from "@howdah/contracts";
import { compareVersions } from "../../manifest/versions.ts";
import type { Info } from "./api/client.ts";
import { loginRefused } from "./api/login.ts";

const OLDEST_DIRECTOR = "277.3.0";
/** What a Director that was built from its source calls itself. */
const UNKNOWN_VERSION = "0.0.0";
const DNS_JOB = "bosh-dns";

/** A Director of unknown version is before every other. */
export function isBefore({ version }: Info, other: string): boolean {
  return compareVersions(version, other) < 0;
}

export function assertSupported(info: Info): void {
  if (info.version === UNKNOWN_VERSION || !isBefore(info, OLDEST_DIRECTOR)) return;
  const message = `The BOSH Director has version ${info.version}, and Howdah needs ${OLDEST_DIRECTOR} or later.`;
  throw new HowdahError("invalid", "DirectorTooOld", message, { hint: "The operator should update the Director." });
}

/** `jobs` are all that a node will run, with those of addons. */
export function assertDns({ hasDns }: Info, jobs: readonly string[]): void {
  if (hasDns && jobs.includes(DNS_JOB)) return;
  const [lack, hint] = hasDns
    ? [`No runtime config puts ${DNS_JOB} on the nodes`, `add the ${DNS_JOB} runtime config for the plan's stemcell`]
    : [
        "The BOSH Director has no local DNS",
        `turn on director.local_dns.enabled, and add the ${DNS_JOB} runtime config`,
      ];
  throw new HowdahError("invalid", "NoBoshDns", `${lack}, so the instance's names would not resolve.`, {
    hint: `The operator should ${hint}.`,
  });
}

/** The teams that will own the client's deployments. */
export function teamsOf(scopes: readonly string[]): string[] {
  return scopes.flatMap((scope) => /^bosh\.teams\.([^.]+)\.admin$/.exec(scope)?.[1] ?? []);
}

/** The Director hides the global configs from a team without saying so, and a deploy would then drop their addons. */
export function assertScopes({ uuid }: Info, scopes: readonly string[]): void {
  const has = (right: string): boolean => scopes.includes(`bosh.${right}`) || scopes.includes(`bosh.${uuid}.${right}`);
  if (has("admin") || (has("read") && teamsOf(scopes).length > 0)) return;
  const own = scopes.filter((scope) => scope.startsWith("bosh.")).join(", ") || "none of the Director's";
  throw loginRefused(
    `The BOSH client needs the scope bosh.admin, or both bosh.teams.<team>.admin and bosh.read. It has ${own}.`,
    "The operator should add them to the client's authorities in UAA.",
  );
}
