import { flipRequest } from "@howdah/contracts";
import type { Router } from "express";
import { accept, requestedBy } from "../admin/accept.ts";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { requireInstanceByIdOrName } from "../instances/store.ts";
import { proposeFlip, requestFlip } from "./request.ts";

export function siteRoutes(broker: Broker): Router {
  const { db } = broker;
  const router = checkedRouter();

  router.get("/:instance/flip{/:site}", async ({ params }, response) => {
    response.json(await proposeFlip(broker, await requireInstanceByIdOrName(db, params.instance), params.site));
  });

  router.post("/:instance/flip", async ({ params, body = {} }, response) => {
    const { to, accept_data_loss: acceptDataLoss = false } = parseRequest("body", flipRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    accept(response, instance.id, await requestFlip(broker, instance, { to, acceptDataLoss, requestedBy }));
  });

  return router;
}
