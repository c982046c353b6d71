import type { Plan } from "@howdah/contracts";
import type { Blueprint } from "@howdah/deployer";
import { postgresConfig, type StoredParameters } from "../../parameters/merge.ts";

export function blueprintOf(
  plan: Plan,
  { deployment, major, parameters }: { deployment: string; major: number; parameters: StoredParameters },
): Blueprint {
  return {
    deployment,
    template: plan.template,
    opsFiles: plan.ops_files,
    plan: plan.values,
    major,
    config: postgresConfig(parameters),
    requireTls: parameters.require_tls ?? false,
    pooling: parameters.pooling === "transaction" ? parameters.pooling : undefined,
    maxDiskThreshold: parameters.max_disk_threshold,
  };
}

/** Of an instance with default parameters, which stands for its plan. */
export function sampleBlueprint(plan: Plan, major: number): Blueprint {
  return blueprintOf(plan, { deployment: "howdah-sample", major, parameters: {} });
}
