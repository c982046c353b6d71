import type { AvailableUpdate, InstanceDrift } from "@howdah/contracts";
import type { Survey } from "@howdah/deployer";
import type { Broker } from "../broker.ts";
import { isBlocked } from "../maintenance/block.ts";
import { blueprintOf } from "../plans/blueprint.ts";
import { requireOfferedPlan } from "../plans/find.ts";
import { takeSurvey } from "../sources/survey.ts";
import { deployedState, type Instance, inPages, isRunning, liveInstances } from "./store.ts";

export interface Outdated {
  instance: Instance;
  updates: AvailableUpdate[];
}

const PAGE_SIZE = 200;

/** The instances come without their secrets, which are most of a row. */
export async function* fleetPages({ db }: Broker): AsyncGenerator<Instance[]> {
  const columns = Object.keys(await db("instances").columnInfo()).filter((name) => name !== "secrets");
  yield* inPages(PAGE_SIZE, () => liveInstances(db).select(...columns, db.raw("null as secrets")));
}

export async function* outdatedInstances(broker: Broker): AsyncGenerator<Outdated> {
  const survey = await takeSurvey(broker);
  const offered = new Set(broker.settings.plans.map(({ id }) => id));
  for await (const page of fleetPages(broker)) {
    for (const instance of page) {
      const exists = isRunning(instance) || instance.state === "stopped";
      const updates = exists && offered.has(instance.plan_id) ? availableUpdates(broker, survey, instance) : [];
      if (updates.length > 0) yield { instance, updates };
    }
  }
}

export function availableUpdates({ settings }: Broker, survey: Survey, instance: Instance): AvailableUpdate[] {
  const plan = requireOfferedPlan(settings, instance.plan_id);
  return survey.drift(blueprintOf(plan, instance), deployedState(instance));
}

export function presentDrift({ settings }: Broker, { instance, updates }: Outdated): InstanceDrift {
  const blocked = isBlocked(settings, instance, new Date());
  return { instance_id: instance.id, name: instance.name, blocked, available_updates: updates };
}
