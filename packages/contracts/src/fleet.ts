// The operator's view of all instances.
import * as z from "zod";
import { instanceState } from "./admin.ts";
import type { ClusterStatus } from "./instance-status.ts";
import { maintenance } from "./maintenance.ts";
import { availableUpdate } from "./updates.ts";

/** Apps can connect to a `degraded` instance, and not to one that is `down`. `unknown` does not run, or was not checked. */
export const instanceHealth = z.enum(["healthy", "degraded", "down", "unknown"]);
export type InstanceHealth = z.infer<typeof instanceHealth>;

export function healthOf({
  healthy,
  accepts_connections,
}: Pick<ClusterStatus, "healthy" | "accepts_connections">): InstanceHealth {
  return healthy ? "healthy" : accepts_connections ? "degraded" : "down";
}

const text = z.string().regex(/^[^\p{Cc}\p{Cs}]{1,255}$/u, "must be 1 to 255 printable characters");

function count(max: number): z.ZodCoercedNumber {
  const rule = `must be a whole number from 1 to ${max}`;
  return z.coerce.number(rule).int(rule).min(1, rule).max(max, rule);
}

/** Read from a query string. All filters must hold. */
export const fleetQuery = z.strictObject({
  search: text.optional().describe("Part of an id, a name, an organization or a space, in any case"),
  state: instanceState.optional(),
  plan: text.optional().describe("A name or an id"),
  version: count(999).optional().describe("PostgreSQL's major"),
  health: z
    .enum([...instanceHealth.options, "unhealthy"])
    .optional()
    .describe("As last checked; unhealthy is degraded or down"),
  warnings: z
    .stringbool({ truthy: ["true"], falsy: ["false"] })
    .optional()
    .describe("As last checked"),
  drift: z.enum(["any", "none", ...availableUpdate.shape.type.options]).optional(),
  blocked: z.stringbool({ truthy: ["true"], falsy: ["false"] }).optional(),
  sort: z.enum(["name", "newest", "oldest"]).default("name"),
  page: count(1_000_000).default(1).describe("One past the end gives the last"),
  per_page: count(100).default(25),
});
export type FleetQuery = z.infer<typeof fleetQuery>;

export const deployedVersions = z.object({
  /** Such as 17.4. */
  postgresql: z.string().nullable(),
  stemcell: z.string().nullable(),
  releases: z.array(z.object({ name: z.string(), version: z.string() })),
});
export type DeployedVersions = z.infer<typeof deployedVersions>;

export const fleetInstance = z.object({
  id: z.string(),
  name: z.string().nullable(),
  plan: z.string(),
  state: instanceState,
  /** The name if the platform gave one, or else the GUID, as is `space`. */
  organization: z.string().nullable(),
  space: z.string().nullable(),
  health: instanceHealth,
  problems: z.array(z.string()),
  warnings: z.array(z.string()),
  health_checked_at: z.string().nullable(),
  /** PostgreSQL's major. */
  version: z.int(),
  versions: deployedVersions,
  available_updates: z.array(availableUpdate),
  /** Why `available_updates` cannot be worked out. */
  drift_problem: z.string().nullable(),
  ...maintenance.pick({ blocked: true, blocked_until: true, window: true, window_is_default: true }).shape,
  next_window_at: maintenance.shape.next_window_at,
  created_at: z.string(),
});
export type FleetInstance = z.infer<typeof fleetInstance>;

/** Of the whole fleet, whatever the filters. */
export const fleetTotals = z.object({
  instances: z.int(),
  outdated: z.int(),
  blocked: z.int(),
  with_warnings: z.int(),
  by_state: z.record(instanceState, z.int()),
  by_health: z.record(instanceHealth, z.int()),
  /** Instances with at least one update of that type. */
  by_drift: z.record(availableUpdate.shape.type, z.int()),
});
export type FleetTotals = z.infer<typeof fleetTotals>;

export const fleetPage = z.object({
  instances: z.array(fleetInstance),
  /** How many pass the filters. */
  matches: z.int(),
  page: z.int(),
  pages: z.int(),
  per_page: z.int(),
  totals: fleetTotals,
});
export type FleetPage = z.infer<typeof fleetPage>;
