import { formatBytes, type SiteStatus } from "@howdah/contracts";
import { table } from "../terminal/output.ts";

export function siteTable(sites: SiteStatus[]): string {
  const rows = sites.map((site) => [site.name, site.role, site.nodes.join(", "), lagOf(site)]);
  return table([["SITE", "ROLE", "NODES", "LAG"], ...rows]);
}

function lagOf({ role, lag_bytes, lag_known_at }: SiteStatus): string | null {
  if (lag_bytes === null) return role === "primary" ? null : "unknown";
  return `${formatBytes(lag_bytes)}${lag_known_at ? ` (last known, at ${lag_known_at})` : ""}`;
}
