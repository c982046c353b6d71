import type { PublicInstance } from "@howdah/contracts";
import { dashboardUrl } from "../../addresses.ts";
import type { Broker, SourceDeps } from "../../broker.ts";
import { type Instance, placeOf, shownState } from "../../store/instances.ts";
import { updatesForDevelopers } from "../maintenance/inspect.ts";
import { SERVICE_ID } from "../plans/find.ts";

const LINKED = [
  "maintenance",
  "nodes",
  "events",
  "metrics",
  "operations",
  "backups",
  "restores",
  "pitr",
  "logs",
  "sessions",
  "queries",
];

export async function publicInstanceOf(
  broker: SourceDeps & Pick<Broker, "access" | "logger">,
  instance: Instance,
): Promise<PublicInstance> {
  const { id, name, plan_id } = instance;
  const self = `/v1/instances/${encodeURIComponent(id)}`;
  const { organizationName, spaceName } = placeOf(instance);
  return {
    id,
    name,
    plan_id,
    service_id: SERVICE_ID,
    state: shownState(instance),
    tenant_id: instance.organization_guid,
    tenant_name: organizationName,
    subtenant_id: instance.space_guid,
    subtenant_name: spaceName,
    created_at: instance.created_at.toISOString(),
    updated_at: instance.updated_at.toISOString(),
    ...(await updatesForDevelopers(broker, instance)),
    urls: {
      self,
      ...Object.fromEntries(LINKED.map((part) => [part, `${self}/${part}`])),
      dashboard: dashboardUrl(broker.access, id),
    },
  };
}
