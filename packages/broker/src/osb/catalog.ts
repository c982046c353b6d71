import { describeError, type Plan } from "@howdah/contracts";
import type { Survey } from "@howdah/deployer";
import { dashboardClient } from "../access/addresses.ts";
import type { Broker } from "../broker.ts";
import { parametersJsonSchema } from "../parameters/schema.ts";
import { lastMaintenanceInfo, type MaintenanceInfo, maintenanceInfo } from "../plans/maintenance-info.ts";
import { takeSurvey } from "../sources/survey.ts";

/** Platforms remember it, so it must never change. */
export const SERVICE_ID = "5b0c1d6e-7a52-4c8f-9e31-0f6a2d84b700";

const NO_PARAMETERS = {
  $schema: "http://json-schema.org/draft-04/schema#",
  type: "object",
  additionalProperties: false,
};

export async function catalog(broker: Broker): Promise<object> {
  const survey = await takeSurvey(broker);
  const parameters = parametersJsonSchema(survey.inventory);
  const plans = broker.settings.plans.map(async (plan) => ({
    id: plan.id,
    name: plan.name,
    description: plan.description,
    free: true,
    bindable: true,
    plan_updateable: true,
    binding_rotatable: true,
    metadata: { displayName: plan.name, bullets: [plan.description] },
    maintenance_info: await currentMaintenanceInfo(broker, survey, plan),
    schemas: {
      service_instance: { create: { parameters }, update: { parameters } },
      service_binding: { create: { parameters: NO_PARAMETERS } },
    },
  }));
  const service = {
    id: SERVICE_ID,
    name: "postgresql",
    description: "PostgreSQL on nodes of its own, with automatic failover",
    tags: ["postgresql", "postgres", "sql", "relational"],
    bindable: true,
    instances_retrievable: true,
    bindings_retrievable: true,
    allow_context_updates: true,
    plan_updateable: true,
    metadata: { displayName: "PostgreSQL", providerDisplayName: "Howdah", shareable: true },
    dashboard_client: dashboardClient(broker.access),
    plans: await Promise.all(plans),
  };
  return { services: [service] };
}

/** A template that was broken after the start must not take the other plans off the market. */
async function currentMaintenanceInfo(
  { db, logger }: Broker,
  survey: Survey,
  plan: Plan,
): Promise<MaintenanceInfo | undefined> {
  try {
    return await maintenanceInfo(db, survey, plan);
  } catch (error) {
    logger.warn({ plan: plan.name }, `The plan keeps its last maintenance version: ${describeError(error)}`);
    return lastMaintenanceInfo(db, plan);
  }
}
