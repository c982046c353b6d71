// The public API. Each route is described in openapi/public.ts.
import {
  applyRequest,
  emptyRequest,
  handoverRequest,
  instanceCommand,
  maintenanceChange,
  type PolledOperation,
  type PublicAccepted,
} from "@howdah/contracts";
import { type Response, Router } from "express";
import { publicBackupRoutes } from "../backups/routes.ts";
import type { Broker } from "../broker.ts";
import { sendExport } from "../export/send.ts";
import { parseRequest } from "../http/body.ts";
import type { Instance } from "../instances/store.ts";
import { updateInstance } from "../instances/update.ts";
import { changeMaintenance } from "../maintenance/change.ts";
import { maintenanceOf } from "../maintenance/inspect.ts";
import { commandInstance, switchOver } from "../nodes/request.ts";
import type { Operation } from "../operations/store.ts";
import { accessOf, accessToData } from "./access.ts";
import { pollOperation, publicEventsOf, publicOperationsOf } from "./activity.ts";
import { metricsOf, publicClusterOf } from "./cluster.ts";
import { publicInstanceOf } from "./instance.ts";

const REPORTS: Record<string, (broker: Broker, instance: Instance) => Promise<unknown>> = {
  "/": publicInstanceOf,
  "/maintenance": maintenanceOf,
  "/nodes": publicClusterOf,
  "/events": publicEventsOf,
  "/metrics": metricsOf,
  "/operations": publicOperationsOf,
};

/** Mounted under `/v1/instances/:instance`, behind `requireToken`. */
export function publicRoutes(broker: Broker): Router {
  const router = Router().use(publicBackupRoutes(broker));

  for (const [path, report] of Object.entries(REPORTS)) {
    router.get(path, async (request, response) => {
      response.json(await report(broker, accessOf(request).instance));
    });
  }

  router.get("/export", (request, response) => sendExport(broker, accessToData(request), request, response));

  router.get("/operations/:operation", async (request, response) => {
    const { state, description } = await pollOperation(broker, accessOf(request).instance, request.params.operation);
    if (state === "in progress") response.set("Retry-After", "1");
    response.json({ state, description } satisfies PolledOperation);
  });

  router.patch("/maintenance", async (request, response) => {
    const { instance, actor } = accessOf(request);
    const change = parseRequest("body", maintenanceChange, request.body);
    response.json(await maintenanceOf(broker, await changeMaintenance(broker, instance, change, actor)));
  });

  router.post("/maintenance/apply", async (request, response) => {
    const { instance, actor } = accessOf(request);
    const { force_update: force } = parseRequest("body", applyRequest, request.body ?? {});
    accept(response, await updateInstance(broker, instance, { requestedBy: actor, force }));
  });

  router.post("/switchover", async (request, response) => {
    const { instance, actor } = accessOf(request);
    const { to } = parseRequest("body", handoverRequest, request.body ?? {});
    accept(response, await switchOver(broker, instance, { to, requestedBy: actor }));
  });

  for (const command of instanceCommand.options) {
    router.post(`/${command}`, async (request, response) => {
      const { instance, actor } = accessOf(request);
      parseRequest("body", emptyRequest, request.body ?? {});
      accept(response, await commandInstance(broker, instance, { command, requestedBy: actor }));
    });
  }

  return router;
}

function accept(response: Response, operation: Operation | null): void {
  response.status(operation ? 202 : 200).json({ operation: operation?.id ?? null } satisfies PublicAccepted);
}
