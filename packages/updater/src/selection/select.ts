import type { SourceDeps } from "@howdah/broker";
import { fleetPages, type Instance, quote } from "@howdah/broker";
import type { RolloutErrand, RolloutOptions } from "@howdah/contracts";
import { isInScope, isWanted, judge, type Rules, type Verdict } from "./judge.ts";
import { openObserver } from "./observe.ts";
import { rankOf } from "./order.ts";

export interface Rollout {
  errand: RolloutErrand;
  options: RolloutOptions;
}

interface Choice {
  instance: Instance;
  rank: number;
  verdict: Verdict;
}

export function rulesOf({ errand, options }: Rollout): Rules {
  const { instance_type, strategy } = options;
  return { instance_type, strategy, force: errand === "force_deployment_updater" };
}

/** The instances that a run takes, a page at a time and in no order. */
export async function* choose(broker: SourceDeps, rollout: Rollout): AsyncGenerator<Choice[]> {
  const rules = rulesOf(rollout);
  const observe = await openObserver(broker);
  for await (const page of fleetPages(broker.db)) {
    const observed = await observe(page.filter((instance) => isInScope(instance, rollout.options)));
    yield observed
      .filter(({ facts }) => isWanted(facts, rules))
      .map(({ instance, facts }) => ({ instance, rank: rankOf(facts), verdict: judge(facts, rules) }));
  }
}

/** Repeats the filters, since a mistyped one looks just like a fleet that is up to date. */
export function describeEmptyChoice({ instance_type, org, space }: RolloutOptions): string {
  const places = [...(org === null ? [] : [`org ${quote(org)}`]), ...(space === null ? [] : [`space ${quote(space)}`])];
  const where = places.length > 0 ? ` in the ${places.join(" and the ")}` : "";
  return `No instance${where} ${instance_type === "failed" ? "has failed" : `is ${instance_type}`}.`;
}
