import { type BrokerSettings, HowdahError, type Plan } from "@howdah/contracts";
import { quote } from "../../input.ts";

/** By id or name. With neither, the first plan. */
export function choosePlan({ plans }: BrokerSettings, wanted?: string): Plan {
  const plan =
    plans.find(({ id }) => wanted === undefined || id === wanted) ?? plans.find(({ name }) => name === wanted);
  if (plan) return plan;
  throw new HowdahError("invalid", "UnknownPlan", `There is no plan ${quote(wanted ?? "")}.`, {
    hint: `The plans are ${plans.map(({ id, name }) => `${name} (${id})`).join(", ")}.`,
  });
}

/** An instance's plan, which the operator may have taken out of the settings since. */
export function offeredPlan({ plans }: BrokerSettings, planId: string): Plan | undefined {
  return plans.find(({ id }) => id === planId);
}

export function requireOfferedPlan(settings: BrokerSettings, planId: string): Plan {
  const plan = offeredPlan(settings, planId);
  if (plan) return plan;
  throw new HowdahError("refused", "PlanWithdrawn", `The instance's plan ${quote(planId)} is no longer offered.`, {
    hint: "Move the instance to another plan, or have the operator put this one back.",
  });
}

export function planName(settings: BrokerSettings, planId: string): string {
  return offeredPlan(settings, planId)?.name ?? planId;
}

/** Platforms remember it, so it must never change. */
export const SERVICE_ID = "5b0c1d6e-7a52-4c8f-9e31-0f6a2d84b700";
