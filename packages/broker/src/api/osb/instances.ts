import type { Response, Router } from "express";
import { dashboardUrl } from "../../addresses.ts";
import type { Broker } from "../../broker.ts";
import { createInstance } from "../../features/instances/create.ts";
import { deleteInstance } from "../../features/instances/delete.ts";
import { updateInstance } from "../../features/instances/update.ts";
import { SERVICE_ID } from "../../features/plans/find.ts";
import { parseRequest } from "../../input.ts";
import { shownParameters } from "../../parameters/defaults.ts";
import { noSuchInstance, notReady, readInstance, requireInstance } from "../../store/instances.ts";
import type { Operation } from "../../store/operations.ts";
import { targetOf } from "../../store/operations.ts";
import { checkedRouter } from "../serve.ts";
import { requester } from "./headers.ts";
import { lastOperation } from "./last-operation.ts";
import { checkService, deleteQuery, planById, provisionBody, requireAsync, updateBody } from "./requests.ts";

const PATH = "/service_instances/:instance";

export function instanceRoutes(broker: Broker): Router {
  const { db, settings } = broker;
  const router = checkedRouter();
  /** Cloud Controller stores the metadata only from its answers to a provision and an update. */
  const describe = (id: string, major: number): object => ({
    dashboard_url: dashboardUrl(broker.access, id),
    metadata: { attributes: { postgresql_version: String(major) } },
  });

  router.get(`${PATH}/last_operation`, lastOperation(db));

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
    const { id, major } = operation
      ? await readInstance(db, operation.deployment)
      : await requireInstance(db, request.params.instance);
    accept(response, operation, describe(id, major));
  });

  router.get(PATH, async (request, response) => {
    const instance = await requireInstance(db, request.params.instance);
    if (!instance.deployed) throw noSuchInstance(instance.id);
    if (instance.state === "updating") throw notReady(instance);
    const { plan_id, parameters, maintenance_version: version, major } = instance;
    response.json({
      service_id: SERVICE_ID,
      plan_id,
      parameters: shownParameters(parameters),
      maintenance_info: { version },
      ...describe(instance.id, major),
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
    accept(
      response,
      operation,
      describe(instance.id, (operation && targetOf(operation))?.instance.major ?? instance.major),
    );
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
