import type { Response, Router } from "express";
import { dashboardUrl } from "../access/addresses.ts";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { createInstance } from "../instances/create.ts";
import { deleteInstance } from "../instances/delete.ts";
import { noSuchInstance, notReady, requireInstance } from "../instances/store.ts";
import { updateInstance } from "../instances/update.ts";
import type { Operation } from "../operations/store.ts";
import { SERVICE_ID } from "./catalog.ts";
import { requester } from "./headers.ts";
import { lastOperation } from "./last-operation.ts";
import { checkService, deleteQuery, planById, provisionBody, requireAsync, updateBody } from "./requests.ts";

const PATH = "/service_instances/:instance";

export function instanceRoutes(broker: Broker): Router {
  const { db, settings } = broker;
  const router = checkedRouter();
  const dashboardOf = (id: string): object => ({ dashboard_url: dashboardUrl(broker.access, id) });

  router.get(`${PATH}/last_operation`, lastOperation(broker));

  router.put(PATH, async (request, response) => {
    requireAsync(request);
    const body = parseRequest("body", provisionBody, request.body);
    checkService(body.service_id);
    const operation = await createInstance(broker, {
      id: request.params.instance,
      name: body.context?.instance_name || null,
      plan: planById(settings, body.plan_id),
      parameters: body.parameters,
      organizationGuid: body.organization_guid,
      spaceGuid: body.space_guid,
      context: body.context,
      maintenanceVersion: body.maintenance_info?.version,
      requestedBy: requester(request),
    });
    accept(response, operation, dashboardOf(request.params.instance));
  });

  router.get(PATH, async (request, response) => {
    const instance = await requireInstance(db, request.params.instance);
    if (!instance.deployed) throw noSuchInstance(instance.id);
    if (instance.state === "updating") throw notReady(instance);
    const { plan_id, parameters, maintenance_version: version, major } = instance;
    const metadata = { attributes: { postgresql_version: String(major) } };
    response.json({
      service_id: SERVICE_ID,
      plan_id,
      parameters,
      maintenance_info: { version },
      metadata,
      ...dashboardOf(instance.id),
    });
  });

  router.patch(PATH, async (request, response) => {
    requireAsync(request);
    const { service_id, plan_id, parameters, context, maintenance_info } = parseRequest(
      "body",
      updateBody,
      request.body,
    );
    checkService(service_id);
    const instance = await requireInstance(db, request.params.instance);
    const operation = await updateInstance(broker, instance, {
      plan: plan_id === undefined || plan_id === instance.plan_id ? undefined : planById(settings, plan_id),
      parameters,
      labels: context ? { context, name: context.instance_name || instance.name } : {},
      maintenanceVersion: maintenance_info?.version,
      requestedBy: requester(request),
    });
    accept(response, operation, dashboardOf(request.params.instance));
  });

  router.delete(PATH, async (request, response) => {
    parseRequest("query", deleteQuery, request.query);
    requireAsync(request);
    const instance = await requireInstance(db, request.params.instance);
    accept(response, await deleteInstance(broker, instance, requester(request)));
  });

  return router;
}

function accept(response: Response, operation: Operation | null, more: object = {}): void {
  response.status(operation ? 202 : 200).json({ operation: operation?.id, ...more });
}
