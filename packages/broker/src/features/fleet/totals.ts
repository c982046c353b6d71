import {
  availableUpdate,
  type FleetTotals,
  type InstanceHealth,
  instanceHealth,
  instanceState,
} from "@howdah/contracts";
import type { Broker } from "../../broker.ts";
import { RUNNING_STATES } from "../../store/instances.ts";
import { blockedSql } from "../maintenance/block.ts";
import { type Standing, standingInstances } from "./summaries.ts";

/** What was last seen of an instance says nothing once it has stopped running. */
const RUNS_SQL = `state in ('${RUNNING_STATES.join("', '")}')`;
export const HEALTH_SQL = `case when ${RUNS_SQL} then health else 'unknown' end`;
export const WARNED_SQL = `(${RUNS_SQL} and warnings <> '{}')`;

interface Group extends Pick<Standing, "drift_types"> {
  state: string;
  shown_health: InstanceHealth;
  warned: boolean;
  blocked: boolean;
  count: number;
}

/** As of the last `refreshStandings`. */
export async function fleetTotalsOf({ db, settings }: Pick<Broker, "db" | "settings">): Promise<FleetTotals> {
  const groups: Group[] = await standingInstances(db)
    .select("state", "drift_types", db.raw(`${HEALTH_SQL} as shown_health`), db.raw(`${WARNED_SQL} as warned`))
    .select(db.raw("? as blocked", [blockedSql(db, settings, new Date())]), db.raw("count(*)::integer"))
    .groupByRaw("1, 2, 3, 4, 5");
  const count = (test: (group: Group) => boolean): number =>
    groups.filter(test).reduce((sum, group) => sum + group.count, 0);
  const countBy = <Key extends string>(keys: Key[], test: (group: Group, key: Key) => boolean): Record<Key, number> =>
    Object.fromEntries(keys.map((key) => [key, count((group) => test(group, key))])) as Record<Key, number>;
  return {
    instances: count(() => true),
    outdated: count(({ drift_types }) => drift_types.length > 0),
    blocked: count(({ blocked }) => blocked),
    with_warnings: count(({ warned }) => warned),
    by_state: countBy(instanceState.options, ({ state }, key) => state === key),
    by_health: countBy(instanceHealth.options, ({ shown_health }, key) => shown_health === key),
    by_drift: countBy(availableUpdate.shape.type.options, ({ drift_types }, key) => drift_types.includes(key)),
  };
}
