import type { SourceDeps } from "@howdah/broker";
import { driftOf, type Instance, isBlocked, nextWindowAt, offeredPlan, operations, takeSnapshot } from "@howdah/broker";
import type { Knex } from "knex";
import type { Facts } from "./judge.ts";

interface Observed {
  instance: Instance;
  facts: Facts;
}

type Observer = (instances: Instance[]) => Promise<Observed[]>;

type InventorySnapshot = Awaited<ReturnType<typeof takeSnapshot>>;

/** Judges any number of instances by one reading of what is newest, with one query for each call. */
export async function openObserver(broker: SourceDeps, taken?: InventorySnapshot): Promise<Observer> {
  const { settings } = broker;
  const snapshot = taken ?? (await takeSnapshot(broker));
  return async (instances) => {
    const failed = await whoseLastUpdateFailed(broker.db, instances);
    const now = new Date();
    // Time zones are slow to work with, and most instances share a window.
    const openings = new Map<string, Date>();
    return instances.map((instance) => {
      const planOffered = offeredPlan(settings, instance.plan_id) !== undefined;
      const window = JSON.stringify(instance.maintenance_window);
      const opensAt = openings.get(window) ?? nextWindowAt(settings, instance, now);
      openings.set(window, opensAt);
      const facts: Facts = {
        state: instance.state,
        createdAt: instance.created_at,
        planOffered,
        ...(planOffered ? driftOf(settings, snapshot, instance) : { updates: [], problem: null }),
        needsRepair: instance.needs_repair,
        lastUpdateFailed: failed.has(instance.deployment),
        blocked: isBlocked(settings, instance, now),
        windowOpensAt: opensAt > now ? opensAt : null,
      };
      return { instance, facts };
    });
  };
}

/** An update that a block ended before it began says nothing about the instance. */
async function whoseLastUpdateFailed(db: Knex, instances: Instance[]): Promise<Set<string>> {
  const latest = await operations(db)
    .distinctOn("deployment")
    .select("deployment", "state")
    .whereRaw("deployment = any(?)", [instances.map(({ deployment }) => deployment)])
    .where({ type: "update", blocked: false })
    .whereNot({ state: "in progress" })
    .orderBy([{ column: "deployment" }, { column: "position", order: "desc" }]);
  return new Set(latest.filter(({ state }) => state === "failed").map(({ deployment }) => deployment));
}
