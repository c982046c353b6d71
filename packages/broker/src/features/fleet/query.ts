import type { BrokerSettings } from "@howdah/contracts";
import { type FleetInstance, type FleetPage, type FleetQuery, fleetQuery } from "@howdah/contracts";
import type { Knex } from "knex";
import type { Broker, FleetDeps } from "../../broker.ts";
import { parseRequest } from "../../input.ts";
import { type Instance, isRunning, placeOf, shownState } from "../../store/instances.ts";
import { versionsOf } from "../instances/inspect.ts";
import { blockedSql } from "../maintenance/block.ts";
import { policyOf } from "../maintenance/inspect.ts";
import { planName } from "../plans/find.ts";
import { checkFleet, checkHealth, sweepHealth } from "./health.ts";
import { refreshStandings, type Standing, standingInstances } from "./summaries.ts";
import { fleetTotalsOf, HEALTH_SQL, WARNED_SQL } from "./totals.ts";

const ORDERS: Record<FleetQuery["sort"], string> = {
  name: 'lower(coalesce(name, id)) collate "C"',
  newest: "created_at desc",
  oldest: "created_at",
};

/** A form sends its empty fields too, which ask for nothing. */
export function parseFleetQuery(query: Record<string, unknown>): FleetQuery {
  const trimmed = Object.entries(query).map(([key, value]) => [key, typeof value === "string" ? value.trim() : value]);
  return parseRequest("query", fleetQuery, Object.fromEntries(trimmed.filter(([, value]) => value !== "")));
}

export async function queryFleet(broker: FleetDeps, query: FleetQuery): Promise<FleetPage> {
  const { db } = broker;
  const { per_page } = query;
  await refreshStandings(broker);
  const { isSmall } = await checkFleet(broker);

  const [counted]: { count: string }[] = await matching(broker, query).count();
  const matches = Number(counted?.count);
  const pages = Math.max(1, Math.ceil(matches / per_page));
  const page = Math.min(query.page, pages);
  const shown: string[] = await matching(broker, query)
    .orderByRaw(`${ORDERS[query.sort]}, instances.deployment`)
    .offset((page - 1) * per_page)
    .limit(per_page)
    .pluck("instances.deployment");
  if (!isSmall) {
    await checkHealth(broker, shown);
    sweepHealth(broker);
  }

  const rows: (Instance & Standing)[] = await standingInstances(db)
    .whereRaw("instances.deployment = any(?)", [shown])
    .orderByRaw("array_position(?::text[], instances.deployment)", [shown]);
  const instances = rows.map((row) => present(broker.settings, row));
  return { instances, matches, page, pages, per_page, totals: await fleetTotalsOf(broker) };
}

function matching({ db, settings }: Pick<Broker, "db" | "settings">, query: FleetQuery): Knex.QueryBuilder {
  const { search, state, plan, version, health, warnings, drift, blocked } = query;
  const conditions = [
    search && db.raw("strpos(searched, ?) > 0", [search.toLowerCase()]),
    state && db.raw("state = ?", [state]),
    plan && db.raw("plan_id = ?", [settings.plans.find(({ name }) => name === plan)?.id ?? plan]),
    version && db.raw("major = ?", [version]),
    health && db.raw(`${HEALTH_SQL} = any(?)`, [health === "unhealthy" ? ["degraded", "down"] : [health]]),
    warnings !== undefined && db.raw(`${WARNED_SQL} = ?`, [warnings]),
    drift && driftSql(db, drift),
    blocked !== undefined && db.raw("? = ?", [blockedSql(db, settings, new Date()), blocked]),
  ];
  return conditions.reduce<Knex.QueryBuilder>((all, one) => (one ? all.where(one) : all), standingInstances(db));
}

function driftSql(db: Knex, drift: NonNullable<FleetQuery["drift"]>): Knex.Raw {
  if (drift === "any") return db.raw("drift_types <> '{}'");
  if (drift === "none") return db.raw("drift_types = '{}' and drift_problem is null");
  return db.raw("? = any(drift_types)", [drift]);
}

function present(settings: BrokerSettings, row: Instance & Standing): FleetInstance {
  const { organizationName, spaceName } = placeOf(row);
  const { blocked, blocked_until, window, window_is_default, next_window_at } = policyOf(settings, row, new Date());
  const health = isRunning(row)
    ? {
        health: row.health,
        problems: row.problems,
        warnings: row.warnings,
        health_checked_at: row.checked_at?.toISOString() ?? null,
      }
    : { health: "unknown" as const, problems: [], warnings: [], health_checked_at: null };
  return {
    id: row.id,
    name: row.name,
    plan: planName(settings, row.plan_id),
    state: shownState(row),
    organization: organizationName ?? row.organization_guid,
    space: spaceName ?? row.space_guid,
    ...health,
    version: row.major,
    versions: versionsOf(row),
    available_updates: row.updates,
    drift_problem: row.drift_problem,
    blocked,
    blocked_until,
    window,
    window_is_default,
    next_window_at,
    created_at: row.created_at.toISOString(),
  };
}
