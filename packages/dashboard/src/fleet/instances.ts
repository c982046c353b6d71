import { dashboardPath, parseFleetQuery, queryFleet } from "@howdah/broker";
import type { FleetInstance, FleetQuery, FleetTotals, InstanceState } from "@howdah/contracts";
import { badge, instanceBadge, type Tone } from "../badges.ts";
import { plural } from "../format.ts";
import { FLEET, type Query, withQuery } from "../paths.ts";
import { optionsOf } from "../rendering/form.ts";
import type { Page } from "../rendering/page.ts";
import { pagerOf } from "../rendering/paging.ts";
import { UPDATE_KINDS, windowText } from "../wording.ts";
import { type FleetContext, fleetTabs } from "./context.ts";

const STATES: Record<InstanceState, string> = {
  provisioned: "Running",
  provisioning: "Being created",
  updating: "Being changed",
  stopped: "Stopped",
  deleting: "Being deleted",
  failed: "Failed",
};
const HEALTH: Record<NonNullable<FleetQuery["health"]>, string> = {
  healthy: "Healthy",
  unhealthy: "Unhealthy",
  degraded: "Degraded",
  down: "Down",
  unknown: "Unknown",
};
const WARNINGS = { true: "Some", false: "None" };
const DRIFT = { any: "Outdated", none: "Up to date", ...UPDATE_KINDS };
const BLOCK = { true: "Blocked", false: "Not blocked" };

export async function instancesPage({ broker, request }: FleetContext): Promise<Page> {
  const query = parseFleetQuery(request.query);
  const { instances, matches, page, per_page, totals } = await queryFleet(broker, query);
  const { search = "", health, warnings, state, plan, drift, blocked, version } = query;
  const plans = Object.fromEntries(broker.settings.plans.map(({ name }) => [name, name]));
  const select = (name: string, label: string, labels: object, chosen: string | boolean | undefined): object => ({
    name,
    label,
    options: optionsOf([["", "All"], ...Object.entries(labels)], chosen),
  });
  const data = {
    isEmpty: totals.instances === 0,
    tiles: tilesOf(totals, { search, health, warnings, state, plan, drift, blocked, version }),
    search,
    filters: [
      select("health", "Health", HEALTH, health),
      select("warnings", "Warnings", WARNINGS, warnings),
      select("state", "State", STATES, state),
      select("plan", "Plan", plans, plan),
      select("drift", "Drift", DRIFT, drift),
      select("blocked", "Block", BLOCK, blocked),
    ],
    rows: instances.map(rowOf),
    pager: pagerOf(matches, page, per_page, (page) => withQuery(FLEET, { ...query, page })),
  };
  return { view: "fleet/instances", title: "Fleet", tabs: fleetTabs(FLEET), refreshMs: 5000, data };
}

function tilesOf({ instances, by_health, with_warnings, outdated, blocked }: FleetTotals, filters: Query): object[] {
  const tile = (label: string, count: number, filter: Query, tone?: Tone): object => {
    const href = withQuery(FLEET, filter);
    return { label, count, href, tone: count > 0 ? tone : undefined, current: href === withQuery(FLEET, filters) };
  };
  return [
    tile("Instances", instances, {}),
    tile("Unhealthy", by_health.degraded + by_health.down, { health: "unhealthy" }, "bad"),
    tile("With warnings", with_warnings, { warnings: true }, "warn"),
    tile("Outdated", outdated, { drift: "any" }, "busy"),
    tile("Blocked", blocked, { blocked: true }, "warn"),
  ];
}

function rowOf(instance: FleetInstance): object {
  const { id, name, organization, space, state, health, available_updates: updates, window } = instance;
  const href = dashboardPath(id);
  return {
    ...instance,
    name: name ?? id,
    href,
    place: [organization, space].filter((part) => part !== null).join(" / "),
    status: instanceBadge(state, health, instance.warnings),
    problem: state === "provisioned" && (instance.problems[0] ?? instance.warnings[0]),
    postgresql: instance.versions.postgresql ?? instance.version,
    drift: updates.length > 0 && badge(plural(updates.length, "update"), "busy", "up"),
    kinds: [...new Set(updates.map(({ type }) => UPDATE_KINDS[type]))].join(", "),
    window: window && windowText(window),
  };
}
