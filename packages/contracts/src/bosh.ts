// What the `bosh` Director and the BOSH release agree on.

/** A node has a VM to itself, so its ports are fixed. Where a router has `postgres`, PostgreSQL is at `direct`. */
export const BOSH_PORTS = {
  postgres: 5432,
  direct: 5433,
  read: 5434,
  replication: 5435,
  info: 8008,
  peer: 8009,
} as const;

/** The link that the job `postgresql-ha` provides, and consumes to find its peers. Aliases hang on it. */
export const BOSH_NODES_LINK = "nodes";

/** From the instance's index, which a recreate keeps. */
export function boshNodeId(index: number): string {
  return `pg${index}`;
}

/**
 * Aliases of the link with `health_filter: healthy`. A node passes `bin/dns/healthy` while it leads to the primary.
 *
 * The first is in the Director's own domain, because on Noble a VM asks BOSH DNS only about the domains that existed
 * when it started. The second stays for the URIs that have it.
 */
export function boshPrimaryNames(deployment: string, domain = "bosh"): [preferred: string, fallback: string] {
  return [`${dnsLabel(deployment)}.howdah.${domain}`, `${dnsLabel(deployment)}.howdah.internal`];
}

export interface BoshNodePlace {
  deployment: string;
  group: string;
  network: string;
  /** The Director's `dns.domain_name`. */
  domain?: string;
}

/**
 * A query by index (`i`) that ignores health (`s4`), so it is known before the first deploy and finds standbys too.
 * An alias cannot do this: BOSH DNS fills in no placeholder but `uuid`.
 */
export function boshNodeName({ deployment, group, network, domain = "bosh" }: BoshNodePlace, index: number): string {
  return [`q-i${index}s4`, ...[group, network, deployment].map(dnsLabel), domain].join(".");
}

/** As the Director writes a name into its DNS records. */
function dnsLabel(name: string): string {
  return name
    .toLowerCase()
    .replaceAll("_", "-")
    .replace(/[^a-z0-9-]/g, "");
}
