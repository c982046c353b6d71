import type { Plan } from "@howdah/contracts";
import type { Blueprint } from "@howdah/deployer";
import { blueprintOf } from "../plans/blueprint.ts";

/** Of an instance with default parameters, which stands for its plan. */
export function sampleBlueprint(plan: Plan, major: number): Blueprint {
  return blueprintOf(plan, { deployment: "howdah-sample", major, parameters: {} });
}
