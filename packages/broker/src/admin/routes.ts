// The operator API. Each route is described in openapi/.
import type { InstanceDrift, OperationProgress } from "@howdah/contracts";
import { Router } from "express";
import { findBackupJob } from "../backups/inspect.ts";
import { adminBackupRoutes } from "../backups/routes.ts";
import type { Broker } from "../broker.ts";
import { parseFleetQuery, queryFleet } from "../fleet/query.ts";
import { isUuid } from "../identifiers.ts";
import { outdatedInstances, presentDrift } from "../instances/drift.ts";
import { readInstance } from "../instances/store.ts";
import { scrapeRoutes } from "../monitoring/routes.ts";
import { notificationRoutes } from "../notifications/routes.ts";
import { noSuchOperation, operations } from "../operations/store.ts";
import { siteRoutes } from "../sites/routes.ts";
import { sourceRoutes } from "../sources/routes.ts";
import { instanceRoutes } from "./instances.ts";
import { maintenanceRoutes } from "./maintenance.ts";
import { nodeRoutes } from "./nodes.ts";
import { policyRoutes } from "./policy.ts";

export function adminRoutes(broker: Broker): Router {
  const { db } = broker;
  const router = Router()
    .use("/instances", instanceRoutes(broker), nodeRoutes(broker), maintenanceRoutes(broker), adminBackupRoutes(broker))
    .use("/instances", policyRoutes(broker), siteRoutes(broker))
    .use(sourceRoutes(broker), scrapeRoutes(broker), notificationRoutes(broker));

  router.get("/operations/:operation", async (request, response) => {
    const id = request.params.operation;
    const operation = isUuid(id) && ((await operations(db).where({ id }).first()) ?? (await findBackupJob(db, id)));
    if (!operation) throw noSuchOperation();
    const { type, state, description, steps, result, deployment } = operation;
    const instance = await readInstance(db, deployment);
    response.json({
      id,
      instance_id: instance.id,
      type,
      state,
      description,
      steps: steps.map(({ text }) => text),
      ...(operation.remarks?.length && { remarks: operation.remarks }),
      result,
      ...("upgrade_check" in operation && operation.upgrade_check && { upgrade_check: operation.upgrade_check }),
    } satisfies OperationProgress);
  });

  router.get("/fleet", async (request, response) => {
    response.json(await queryFleet(broker, parseFleetQuery(request.query)));
  });

  router.get("/drift", async (_request, response) => {
    const drift: InstanceDrift[] = [];
    for await (const outdated of outdatedInstances(broker)) drift.push(presentDrift(broker, outdated));
    response.json(drift);
  });

  return router;
}
