import { maintenanceChange, tokenRequest } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../broker.ts";
import { timelineOf } from "../events/timeline.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { requireInstanceByIdOrName, requireInstanceEvenIfDeleted } from "../instances/store.ts";
import { changeMaintenance } from "../maintenance/change.ts";
import { maintenanceOf } from "../maintenance/inspect.ts";
import { issueToken } from "../tokens/issue.ts";
import { requestedBy } from "./accept.ts";

export function maintenanceRoutes(broker: Broker): Router {
  const { db } = broker;
  const router = checkedRouter();

  router.get("/:instance/maintenance", async ({ params }, response) => {
    response.json(await maintenanceOf(broker, await requireInstanceByIdOrName(db, params.instance)));
  });

  router.patch("/:instance/maintenance", async ({ params, body }, response) => {
    const change = parseRequest("body", maintenanceChange, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    response.json(await maintenanceOf(broker, await changeMaintenance(broker, instance, change, requestedBy)));
  });

  router.get("/:instance/events", async ({ params }, response) => {
    response.json(await timelineOf(broker, await requireInstanceEvenIfDeleted(db, params.instance)));
  });

  router.post("/:instance/tokens", async ({ params, body = {} }, response) => {
    const wanted = parseRequest("body", tokenRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    response.status(201).json(await issueToken(broker, instance, wanted, requestedBy));
  });

  return router;
}
