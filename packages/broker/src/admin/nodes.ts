import { emptyRequest, handoverRequest, instanceCommand, nodeCommand, recoverRequest } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { requireInstanceByIdOrName } from "../instances/store.ts";
import { historyOf, proposeRecovery } from "../nodes/inspect.ts";
import { removeOrphanedFiles } from "../nodes/policy.ts";
import { commandInstance, commandNode, recoverInstance, switchOver } from "../nodes/request.ts";
import { accept, requestedBy } from "./accept.ts";

export function nodeRoutes(broker: Broker): Router {
  const { db } = broker;
  const router = checkedRouter();

  router.get("/:instance/history{/:node}", async ({ params }, response) => {
    response.json(await historyOf(broker, await requireInstanceByIdOrName(db, params.instance), params.node));
  });

  router.post("/:instance/switchover", async ({ params, body = {} }, response) => {
    const { to } = parseRequest("body", handoverRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    accept(response, instance.id, await switchOver(broker, instance, { to, requestedBy }));
  });

  for (const command of instanceCommand.options) {
    router.post(`/:instance/${command}`, async ({ params, body = {} }, response) => {
      parseRequest("body", emptyRequest, body);
      const instance = await requireInstanceByIdOrName(db, params.instance);
      accept(response, instance.id, await commandInstance(broker, instance, { command, requestedBy }));
    });
  }

  for (const command of nodeCommand.options) {
    router.post(`/:instance/nodes/:node/${command}`, async ({ params }, response) => {
      const instance = await requireInstanceByIdOrName(db, params.instance);
      accept(response, instance.id, await commandNode(broker, instance, { command, node: params.node, requestedBy }));
    });
  }

  router.get("/:instance/recovery{/:node}", async ({ params }, response) => {
    response.json(await proposeRecovery(broker, await requireInstanceByIdOrName(db, params.instance), params.node));
  });

  router.post("/:instance/recovery", async ({ params, body = {} }, response) => {
    const { node, accept_data_loss: acceptDataLoss = false } = parseRequest("body", recoverRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    accept(response, instance.id, await recoverInstance(broker, instance, { node, acceptDataLoss, requestedBy }));
  });

  router.post("/:instance/remove-orphaned-files", async ({ params, body = {} }, response) => {
    parseRequest("body", emptyRequest, body);
    response.json(await removeOrphanedFiles(broker, await requireInstanceByIdOrName(db, params.instance), requestedBy));
  });

  return router;
}
