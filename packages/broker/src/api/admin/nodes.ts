import { type Accepted, NODE_ROUTES, type NodeCommand, POLICY_ROUTES, SITE_ROUTES } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { historyOf, hookRunsOf, proposeFlip, proposeRecovery } from "../../features/nodes/inspect.ts";
import { failOver, removeOrphanedFiles, setPaused, setPriority } from "../../features/nodes/policy.ts";
import { commandNode, recoverInstance, requestFlip, switchOver } from "../../features/nodes/request.ts";
import { serve } from "../serve.ts";
import { beginOn, instanceOf, type OnInstance, requestedBy } from "./call.ts";

export function nodeRoutes(broker: Broker): Router {
  const { db } = broker;
  const command = (call: OnInstance & { params: { node: string } }, name: NodeCommand): Promise<Accepted> =>
    beginOn(db, call, (instance) =>
      commandNode(broker, instance, { command: name, node: call.params.node, requestedBy }),
    );

  return serve(NODE_ROUTES, {
    "GET /instances/{instance}/history": async (call) => historyOf(broker, await instanceOf(db, call), undefined),
    "GET /instances/{instance}/history/{node}": async (call) =>
      historyOf(broker, await instanceOf(db, call), call.params.node),
    "POST /instances/{instance}/switchover": (call) =>
      beginOn(db, call, (instance) => switchOver(broker, instance, { to: call.body.to, requestedBy })),
    "POST /instances/{instance}/remove-orphaned-files": async (call) =>
      removeOrphanedFiles(broker, await instanceOf(db, call), requestedBy),
    "POST /instances/{instance}/nodes/{node}/stop": (call) => command(call, "stop"),
    "POST /instances/{instance}/nodes/{node}/start": (call) => command(call, "start"),
    "POST /instances/{instance}/nodes/{node}/recreate": (call) => command(call, "recreate"),
    "GET /instances/{instance}/recovery": async (call) =>
      proposeRecovery(broker, await instanceOf(db, call), undefined),
    "GET /instances/{instance}/recovery/{node}": async (call) =>
      proposeRecovery(broker, await instanceOf(db, call), call.params.node),
    "POST /instances/{instance}/recovery"(call) {
      const { node, accept_data_loss: acceptDataLoss = false } = call.body;
      return beginOn(db, call, (instance) => recoverInstance(broker, instance, { node, acceptDataLoss, requestedBy }));
    },
  });
}

export function policyRoutes(broker: Broker): Router {
  const { db } = broker;
  return serve(POLICY_ROUTES, {
    "POST /instances/{instance}/pause": async (call) =>
      setPaused(broker, await instanceOf(db, call), { paused: true, requestedBy }),
    "POST /instances/{instance}/resume": async (call) =>
      setPaused(broker, await instanceOf(db, call), { paused: false, requestedBy }),
    "PUT /instances/{instance}/nodes/{node}/priority": async (call) =>
      setPriority(broker, await instanceOf(db, call), {
        node: call.params.node,
        priority: call.body.priority,
        requestedBy,
      }),
    "POST /instances/{instance}/failover": async (call) => failOver(broker, await instanceOf(db, call), requestedBy),
    "GET /instances/{instance}/hooks": async (call) => hookRunsOf(broker, await instanceOf(db, call)),
  });
}

export function siteRoutes(broker: Broker): Router {
  const { db } = broker;
  return serve(SITE_ROUTES, {
    "GET /instances/{instance}/flip": async (call) => proposeFlip(broker, await instanceOf(db, call), undefined),
    "GET /instances/{instance}/flip/{site}": async (call) =>
      proposeFlip(broker, await instanceOf(db, call), call.params.site),
    "POST /instances/{instance}/flip"(call) {
      const { to, accept_data_loss: acceptDataLoss = false } = call.body;
      return beginOn(db, call, (instance) => requestFlip(broker, instance, { to, acceptDataLoss, requestedBy }));
    },
  });
}
