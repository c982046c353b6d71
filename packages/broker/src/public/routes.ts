// The public API. Its routes and bodies are listed in the contracts' public-api.ts.
import {
  applyRequest,
  maintenanceChange,
  type PublicAccepted,
  type PublicInstance,
  type PublicOperation,
} from "@howdah/contracts";
import { Router } from "express";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { isUuid } from "../identifiers.ts";
import type { Instance } from "../instances/store.ts";
import { updateInstance } from "../instances/update.ts";
import { changeMaintenance } from "../maintenance/change.ts";
import { maintenanceOf, updatesForDevelopers } from "../maintenance/inspect.ts";
import { latestOperation, noSuchOperation } from "../operations/store.ts";
import { SERVICE_ID } from "../osb/catalog.ts";
import { accessOf } from "./access.ts";

/** Mounted under `/v1/instances/:instance`, behind `requireToken`. */
export function publicRoutes(broker: Broker): Router {
  const router = Router();

  router.get("/", async (request, response) => {
    response.json(await present(broker, accessOf(request).instance));
  });

  router.get("/maintenance", async (request, response) => {
    response.json(await maintenanceOf(broker, accessOf(request).instance));
  });

  router.patch("/maintenance", async (request, response) => {
    const { instance, actor } = accessOf(request);
    const change = parseRequest("body", maintenanceChange, request.body);
    response.json(await maintenanceOf(broker, await changeMaintenance(broker, instance, change, actor)));
  });

  router.post("/maintenance/apply", async (request, response) => {
    const { instance, actor } = accessOf(request);
    const { force_update: force } = parseRequest("body", applyRequest, request.body ?? {});
    const operation = await updateInstance(broker, instance, { requestedBy: actor, force });
    response.status(operation ? 202 : 200).json({ operation: operation?.id ?? null } satisfies PublicAccepted);
  });

  router.get("/operations/:operation", async (request, response) => {
    const id = request.params.operation;
    if (!isUuid(id)) throw noSuchOperation();
    const { state, description } = await latestOperation(broker.db, accessOf(request).instance.deployment, { id });
    if (state === "in progress") response.set("Retry-After", "1");
    response.json({ state, description } satisfies PublicOperation);
  });

  return router;
}

async function present(broker: Broker, instance: Instance): Promise<PublicInstance> {
  const { id, name, plan_id, state, context } = instance;
  const self = `/v1/instances/${encodeURIComponent(id)}`;
  return {
    id,
    name,
    plan_id,
    service_id: SERVICE_ID,
    state: state === "deleted" ? "deleting" : state,
    tenant_id: instance.organization_guid,
    tenant_name: textOrNull(context.organization_name),
    subtenant_id: instance.space_guid,
    subtenant_name: textOrNull(context.space_name),
    created_at: instance.created_at.toISOString(),
    updated_at: instance.updated_at.toISOString(),
    ...(await updatesForDevelopers(broker, instance)),
    urls: { self, maintenance: `${self}/maintenance` },
  };
}

function textOrNull(value: unknown): string | null {
  return typeof value === "string" ? value : null;
}
