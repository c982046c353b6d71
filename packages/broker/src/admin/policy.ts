import { emptyRequest, priorityRequest } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { requireInstanceByIdOrName } from "../instances/store.ts";
import { hookRunsOf } from "../nodes/inspect.ts";
import { failOver, setPaused, setPriority } from "../nodes/policy.ts";
import { requestedBy } from "./accept.ts";

export function policyRoutes(broker: Broker): Router {
  const { db } = broker;
  const router = checkedRouter();

  for (const command of ["pause", "resume"] as const) {
    router.post(`/:instance/${command}`, async ({ params, body = {} }, response) => {
      parseRequest("body", emptyRequest, body);
      const instance = await requireInstanceByIdOrName(db, params.instance);
      response.json(await setPaused(broker, instance, { paused: command === "pause", requestedBy }));
    });
  }

  router.put("/:instance/nodes/:node/priority", async ({ params, body = {} }, response) => {
    const { priority } = parseRequest("body", priorityRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    response.json(await setPriority(broker, instance, { node: params.node, priority, requestedBy }));
  });

  router.post("/:instance/failover", async ({ params, body = {} }, response) => {
    parseRequest("body", emptyRequest, body);
    response.json(await failOver(broker, await requireInstanceByIdOrName(db, params.instance), requestedBy));
  });

  router.get("/:instance/hooks", async ({ params }, response) => {
    response.json(await hookRunsOf(broker, await requireInstanceByIdOrName(db, params.instance)));
  });

  return router;
}
