// What the fleet is searched and filtered by, kept beside each instance. Only a reader brings it up to date, so a fleet
// that nobody looks at costs nothing, and one that has not changed costs one query.
import { createHash } from "node:crypto";
import type { AvailableUpdate, BrokerSettings, InstanceHealth } from "@howdah/contracts";
import type { InventorySnapshot } from "@howdah/deployer";
import { SerialQueue } from "@howdah/host";
import type { Knex } from "knex";
import type { Broker, SourceDeps } from "../../broker.ts";
import { storable } from "../../input.ts";
import { type Instance, liveInstances, placeOf } from "../../store/instances.ts";
import { table } from "../../store/table.ts";
import { driftOf } from "../instances/drift.ts";
import { takeSnapshot } from "../sources/snapshot.ts";

/** A row of `standings`. */
export interface Standing {
  deployment: string;
  /** Names the sources and the plans that the drift was judged by. */
  judged_by: string;
  /** The instance's `updated_at` at that time, to the microsecond. */
  judged_for: string;
  judged_until: Date;
  /** Its ids and names in lower case, one a line. */
  searched: string;
  updates: AvailableUpdate[];
  drift_types: AvailableUpdate["type"][];
  drift_problem: string | null;
  health: InstanceHealth;
  problems: string[];
  warnings: string[];
  /** When a broker last took on its health check. */
  asked_at: Date;
  checked_at: Date | null;
}

type Judged = Instance & Pick<Standing, "judged_for">;

const PAGE_SIZE = 200;
/** So that a newer Howdah, which may judge otherwise, comes to judge every instance. */
const LONGEST_KEPT_MS = 86_400_000;
const JUDGED = ["deployment", "id", "name", "plan_id", "major", "parameters", "deployed", "context"];

const queue = new SerialQueue();

export const standings = table<Standing>("standings");

/** The live instances, each with its standing. */
export function standingInstances(db: Knex): Knex.QueryBuilder {
  return liveInstances(db).join("standings", "standings.deployment", "instances.deployment");
}

/** Readers that come together take turns, so that the later ones find the work done. */
export function refreshStandings(broker: SourceDeps & Pick<Broker, "databaseUrl">): Promise<void> {
  return queue.run(broker.databaseUrl, async () => {
    const { db, settings } = broker;
    const snapshot = await takeSnapshot(broker);
    const judged_by = createHash("sha256")
      .update(snapshot.digest())
      .update(JSON.stringify([settings.plans, settings.sizes, settings.extensions]))
      .digest("base64");
    const stale: string[] = await liveInstances(db)
      .leftJoin("standings", "standings.deployment", "instances.deployment")
      .whereRaw("(judged_by = ? and judged_for = updated_at and judged_until > now()) is not true", [judged_by])
      .orderBy("instances.deployment")
      .pluck("instances.deployment");
    for (let start = 0; start < stale.length; start += PAGE_SIZE) {
      const page = await liveInstances(db)
        .whereRaw("deployment = any(?)", [stale.slice(start, start + PAGE_SIZE)])
        .orderBy("deployment")
        .select<Judged[]>(...JUDGED, "organization_guid", "space_guid", db.raw("updated_at::text as judged_for"));
      const rows = page.map((instance) => ({ ...judge(settings, snapshot, instance), judged_by }));
      if (rows.length > 0) await db("standings").insert(rows).onConflict("deployment").merge();
    }
    // The planner would otherwise take a table that has just been filled for an empty one.
    if (stale.length > PAGE_SIZE) await db.raw("analyze standings");
  });
}

function judge(settings: BrokerSettings, snapshot: InventorySnapshot, instance: Judged): object {
  const { deployment, id, name, organization_guid, space_guid, judged_for } = instance;
  const { updates, problem } = driftOf(settings, snapshot, instance);
  const names = [id, name, deployment, organization_guid, space_guid, ...Object.values(placeOf(instance))];
  const nowMs = Date.now();
  // Time alone makes a certificate due.
  const dueMs = (instance.deployed?.certificates ?? []).map(({ renewFrom }) => Date.parse(renewFrom));
  return {
    deployment,
    judged_for,
    judged_until: new Date(Math.min(nowMs + LONGEST_KEPT_MS, ...dueMs.filter((ms) => ms > snapshot.at.getTime()))),
    searched: storable(names.join("\n").toLowerCase()),
    updates: JSON.stringify(updates),
    drift_types: [...new Set(updates.map(({ type }) => type))],
    drift_problem: problem && storable(problem),
  };
}
