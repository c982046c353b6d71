// How the two sites of a cluster stand.
import type { SiteStatus } from "@howdah/contracts";
import { parseLsn } from "@howdah/host";
import type { NodeReading, Primary } from "./agents.ts";

type Lag = Pick<SiteStatus, "lag_bytes" | "lag_known_at">;

const NO_LAG: Lag = { lag_bytes: null, lag_known_at: null };

/** Undefined for a cluster with one site. */
export function describeSites(readings: NodeReading[], primary: Primary | null): SiteStatus[] | undefined {
  const names = [...new Set(readings.flatMap(({ node }) => node.site ?? []))];
  if (names.length === 0) return undefined;
  return names.map((name) => {
    const own = readings.filter(({ node }) => node.site === name);
    const role = own[0]?.node.site_role ?? "primary";
    const lag = role === "primary" ? NO_LAG : (presentLag(own, primary) ?? lastKnownLag(own));
    return { name, role, nodes: own.map(({ node }) => node.id), ...lag };
  });
}

export function describeUnfinishedFlip(sites: SiteStatus[] = []): string[] {
  const target = sites.some(({ role }) => role === "leaving") && sites.find(({ role }) => role === "primary");
  return target ? [`The flip to ${target.name} is not finished. If none is running, run "howdah site flip".`] : [];
}

function presentLag(site: NodeReading[], primary: Primary | null): Lag | null {
  const streaming = primary?.status.standbys.filter(({ id }) => site.some(({ node }) => node.id === id)) ?? [];
  if (streaming.length === 0) return null;
  return { lag_bytes: Math.min(...streaming.map(({ lag_bytes }) => lag_bytes)), lag_known_at: null };
}

function lastKnownLag(site: NodeReading[]): Lag {
  const sightings = site.flatMap(({ status }) => status?.primary_sighting ?? []);
  const [latest] = sightings.sort((a, b) => Date.parse(b.at) - Date.parse(a.at));
  const positions = site.flatMap(({ status }) => (status?.lsn ? parseLsn(status.lsn) : []));
  if (!latest || positions.length === 0) return NO_LAG;
  return { lag_bytes: Math.max(0, parseLsn(latest.lsn) - Math.max(...positions)), lag_known_at: latest.at };
}
