import type { AvailableUpdate, BrokerSettings, InstanceDrift } from "@howdah/contracts";
import { describeError, HowdahError } from "@howdah/contracts";
import type { InventorySnapshot } from "@howdah/deployer";
import type { Knex } from "knex";
import type { SourceDeps } from "../../broker.ts";
import { hasWithdrawnSize } from "../../parameters/sizes.ts";
import { deployedState, type Instance, inPages, isRunning, liveInstances } from "../../store/instances.ts";
import { isBlocked } from "../maintenance/block.ts";
import { blueprintOf } from "../plans/blueprint.ts";
import { requireOfferedPlan } from "../plans/find.ts";
import { takeSnapshot } from "../sources/snapshot.ts";

interface Outdated {
  instance: Instance;
  updates: AvailableUpdate[];
}

const PAGE_SIZE = 200;

/** The instances come without their secrets, which are most of a row. */
export async function* fleetPages(db: Knex): AsyncGenerator<Instance[]> {
  const columns = Object.keys(await db("instances").columnInfo()).filter((name) => name !== "secrets");
  yield* inPages(PAGE_SIZE, () => liveInstances(db).select(...columns, db.raw("null as secrets")));
}

export async function* outdatedInstances(broker: SourceDeps): AsyncGenerator<Outdated> {
  const snapshot = await takeSnapshot(broker);
  const offered = new Set(broker.settings.plans.map(({ id }) => id));
  for await (const page of fleetPages(broker.db)) {
    for (const instance of page) {
      const exists = isRunning(instance) || instance.state === "stopped";
      const isOffered = offered.has(instance.plan_id) && !hasWithdrawnSize(broker.settings, instance.parameters);
      const updates = exists && isOffered ? availableUpdates(broker.settings, snapshot, instance) : [];
      if (updates.length > 0) yield { instance, updates };
    }
  }
}

export function availableUpdates(
  settings: BrokerSettings,
  snapshot: InventorySnapshot,
  instance: Instance,
): AvailableUpdate[] {
  const plan = requireOfferedPlan(settings, instance.plan_id);
  return snapshot.drift(blueprintOf(settings, plan, instance), deployedState(instance));
}

/** For a pass over the fleet, which a template that is broken for one instance must not end. */
export function driftOf(
  settings: BrokerSettings,
  snapshot: InventorySnapshot,
  instance: Instance,
): { updates: AvailableUpdate[]; problem: string | null } {
  try {
    return { updates: instance.deployed ? availableUpdates(settings, snapshot, instance) : [], problem: null };
  } catch (error) {
    if (!(error instanceof HowdahError)) throw error;
    return { updates: [], problem: describeError(error) };
  }
}

export function presentDrift(settings: BrokerSettings, { instance, updates }: Outdated): InstanceDrift {
  const blocked = isBlocked(settings, instance, new Date());
  return { instance_id: instance.id, name: instance.name, blocked, available_updates: updates };
}
