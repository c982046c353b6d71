import { describeError, type Plan } from "@howdah/contracts";
import type { InventorySnapshot } from "@howdah/deployer";
import { dashboardClient } from "../../addresses.ts";
import type { Broker, SourceDeps } from "../../broker.ts";
import { bindingJsonSchema } from "../../features/bindings/parameters.ts";
import { SERVICE_ID } from "../../features/plans/find.ts";
import { lastMaintenanceInfo, type MaintenanceInfo, maintenanceInfo } from "../../features/plans/maintenance-info.ts";
import { takeSnapshot } from "../../features/sources/snapshot.ts";
import { offerOf } from "../../parameters/extensions.ts";
import { parametersJsonSchema } from "../../parameters/schema.ts";
import { sizesOfPlan } from "../../parameters/sizes.ts";

export async function catalog(broker: SourceDeps & Pick<Broker, "access" | "logger">): Promise<object> {
  const snapshot = await takeSnapshot(broker);
  const offer = offerOf(broker.settings, snapshot.inventory);
  const instanceSchemas = (plan: Plan): object => {
    const parameters = parametersJsonSchema(offer, sizesOfPlan(broker.settings, plan));
    return { create: { parameters }, update: { parameters } };
  };
  const plans = broker.settings.plans.map(async (plan) => ({
    id: plan.id,
    name: plan.name,
    description: plan.description,
    free: true,
    bindable: true,
    plan_updateable: true,
    binding_rotatable: true,
    metadata: { displayName: plan.name, bullets: [plan.description] },
    maintenance_info: await currentMaintenanceInfo(broker, snapshot, plan),
    schemas: {
      service_instance: instanceSchemas(plan),
      service_binding: { create: { parameters: bindingJsonSchema } },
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
  { db, logger }: Pick<Broker, "db" | "logger">,
  snapshot: InventorySnapshot,
  plan: Plan,
): Promise<MaintenanceInfo | undefined> {
  try {
    return await maintenanceInfo(db, snapshot, plan);
  } catch (error) {
    logger.warn({ plan: plan.name }, `The plan keeps its last maintenance version: ${describeError(error)}`);
    return lastMaintenanceInfo(db, plan);
  }
}
