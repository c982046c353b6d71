import type { AvailableUpdate, InstanceDrift } from "@howdah/contracts";
import type { Survey } from "@howdah/deployer";
import type { Broker } from "../broker.ts";
import { isBlocked } from "../maintenance/block.ts";
import { blueprintOf } from "../plans/blueprint.ts";
import { requireOfferedPlan } from "../plans/find.ts";
import { takeSurvey } from "../sources/survey.ts";
import { deployedState, type Instance, isRunning, liveInstances } from "./store.ts";

export interface Outdated {
  instance: Instance;
  updates: AvailableUpdate[];
}

const PAGE_SIZE = 200;

/**
 * Reads the fleet a page at a time, so that memory does not grow with it. The instances come without their secrets,
 * which are most of a row.
 */
export async function* fleetPages({ db }: Broker): AsyncGenerator<Instance[]> {
  const columns = Object.keys(await db("instances").columnInfo()).filter((name) => name !== "secrets");
  for (let after: string | undefined = ""; after !== undefined; ) {
    const page: Instance[] = await liveInstances(db)
      .select<Instance[]>(...columns, db.raw("null as secrets"))
      .where("deployment", ">", after)
      .orderBy("deployment")
      .limit(PAGE_SIZE);
    yield page;
    after = page[PAGE_SIZE - 1]?.deployment;
  }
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
