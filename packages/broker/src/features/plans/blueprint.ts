import type { BrokerSettings, Plan, PostgresSettings } from "@howdah/contracts";
import type { Blueprint } from "@howdah/deployer";
import { defaultsOf, isTunedToPlan, LATEST_EDITION } from "../../parameters/defaults.ts";
import { needingPreload } from "../../parameters/extensions.ts";
import { postgresConfig, type StoredParameters } from "../../parameters/merge.ts";
import {
  assertChangeFits,
  assertPlanAllows,
  assertSettingsFit,
  deriveMemorySettings,
  deriveSettings,
  hasWithdrawnSize,
  resourcesOf,
  sizeOf,
} from "../../parameters/sizes.ts";

interface Wanted {
  deployment: string;
  major: number;
  parameters: StoredParameters;
}

export function blueprintOf(settings: BrokerSettings, plan: Plan, wanted: Wanted): Blueprint {
  const { parameters } = wanted;
  const size = sizeOf(settings, parameters);
  const plain = withoutSettings(plan, wanted);
  return {
    ...plain,
    size,
    config: { ...(size && deriveSettings(size)), ...plain.config },
    preload: [...new Set([...(plain.preload ?? []), ...needingPreload(settings, parameters.install_plugins ?? [])])],
  };
}

/** An instance keeps a size that its plan has ceased to allow. */
export function assertOnOffer(
  settings: BrokerSettings,
  plan: Plan,
  wanted: Wanted,
  present: { plan_id: string; parameters: StoredParameters } | null,
): void {
  const { parameters } = wanted;
  if (present?.plan_id !== plan.id || present.parameters.size !== parameters.size) {
    assertPlanAllows(settings, plan, parameters);
  }
  const settingsOf = ({ memory, config }: Blueprint): PostgresSettings => ({ ...memory, ...config });
  const blueprint = blueprintOf(settings, plan, wanted);
  const config = settingsOf(blueprint);
  const resources = resourcesOf(plan, blueprint.size);
  assertSettingsFit(parameters, config, resources);
  const usesLocks = [parameters, present?.parameters].some((each) => each?.size ?? each?.max_locks_per_transaction);
  if (!present || !usesLocks || hasWithdrawnSize(settings, present.parameters)) return;
  assertChangeFits(
    settingsOf(blueprintOf(settings, plan, { ...wanted, parameters: present.parameters })),
    config,
    resources.memory_mb,
  );
}

/** Of a new instance with default parameters, which stands for its plan. */
export function sampleBlueprint(plan: Plan, major: number): Blueprint {
  return withoutSettings(plan, { deployment: "howdah-sample", major, parameters: LATEST_EDITION });
}

/** The part that does not depend on the operator's sizes and extensions. */
function withoutSettings(plan: Plan, { deployment, major, parameters }: Wanted): Blueprint {
  const { settings: defaults, preload } = defaultsOf(parameters);
  return {
    deployment,
    template: plan.template,
    opsFiles: plan.ops_files,
    plan: plan.values,
    major,
    config: postgresConfig(parameters),
    memory: isTunedToPlan(parameters) ? deriveMemorySettings(resourcesOf(plan, undefined).memory_mb) : undefined,
    defaults,
    preload,
    locale: parameters.locale,
    requireTls: parameters.require_tls ?? false,
    pooling: parameters.pooling === "transaction" ? parameters.pooling : undefined,
    maxDiskThreshold: parameters.max_disk_threshold,
  };
}
