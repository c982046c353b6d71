import type { BindingCredentials } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { bind } from "../../features/bindings/bind.ts";
import { credentialsOf } from "../../features/bindings/credentials.ts";
import { unbind } from "../../features/bindings/unbind.ts";
import { parseRequest } from "../../input.ts";
import { noSuchBinding, requireBinding } from "../../store/bindings.ts";
import { requireInstance } from "../../store/instances.ts";
import { checkedRouter } from "../serve.ts";
import { requester } from "./headers.ts";
import { bindBody, checkService, deleteQuery, planById } from "./requests.ts";

const PATH = "/service_instances/:instance/service_bindings/:binding";

export function bindingRoutes(broker: Broker): Router {
  const { db } = broker;
  const router = checkedRouter();

  router.put(PATH, async (request, response) => {
    const body = parseRequest("body", bindBody, request.body);
    checkService(body.service_id);
    const instance = await requireInstance(db, request.params.instance);
    if (body.plan_id !== undefined && body.plan_id !== instance.plan_id) planById(broker.settings, body.plan_id);
    const { created, credentials } = await bind(broker, instance, {
      id: request.params.binding,
      appGuid: body.bind_resource?.app_guid ?? body.app_guid,
      predecessorId: body.predecessor_binding_id,
      // A rotation has no parameters of its own. For any other bind, none are the same as empty ones.
      parameters: body.predecessor_binding_id === undefined ? (body.parameters ?? {}) : undefined,
      requestedBy: requester(request),
    });
    response.status(created ? 201 : 200).json(present(credentials));
  });

  router.get(PATH, async (request, response) => {
    const instance = await requireInstance(db, request.params.instance);
    const binding = await requireBinding(db, instance.deployment, request.params.binding);
    if (binding.state !== "ready") throw noSuchBinding(binding.id);
    response.json({ ...present(await credentialsOf(broker, instance, binding)), parameters: binding.parameters });
  });

  router.delete(PATH, async (request, response) => {
    parseRequest("query", deleteQuery, request.query);
    const instance = await requireInstance(db, request.params.instance);
    await unbind(broker, instance, request.params.binding, requester(request));
    response.json({});
  });

  // Bindings are made at once, so platforms have no need of this; some ask all the same.
  router.get(`${PATH}/last_operation`, async (request, response) => {
    const { deployment } = await requireInstance(db, request.params.instance);
    const { state } = await requireBinding(db, deployment, request.params.binding);
    const unfinished = `The ${state === "creating" ? "bind" : "unbind"} has not finished. Repeat the request.`;
    response.json(state === "ready" ? { state: "succeeded" } : { state: "failed", description: unfinished });
  });

  return router;
}

function present(credentials: BindingCredentials): object {
  const nodes = credentials.hosts.map((address) => {
    const colon = address.lastIndexOf(":");
    return { host: address.slice(0, colon).replace(/^\[|\]$/g, ""), port: address.slice(colon + 1) };
  });
  const endpoints = [credentials, ...nodes].map(({ host, port }) => ({ host, ports: [String(port)], protocol: "tcp" }));
  return { credentials, endpoints };
}
