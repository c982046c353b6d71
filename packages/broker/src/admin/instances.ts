import { randomUUID } from "node:crypto";
import { type BindingDetails, createRequest, type Unbound, updateRequest, upgradeRequest } from "@howdah/contracts";
import { redactManifest } from "@howdah/deployer";
import type { Request, Router } from "express";
import { bind } from "../bindings/bind.ts";
import { unbind } from "../bindings/unbind.ts";
import type { Broker } from "../broker.ts";
import { sendExport } from "../export/send.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { checkIdentifier } from "../identifiers.ts";
import { createInstance } from "../instances/create.ts";
import { deleteInstance } from "../instances/delete.ts";
import { availableUpdates, presentDrift } from "../instances/drift.ts";
import { statusOf, summarize } from "../instances/inspect.ts";
import { deployedState, type Instance, noSuchInstance, requireInstanceByIdOrName } from "../instances/store.ts";
import { updateInstance } from "../instances/update.ts";
import { choosePlan } from "../plans/find.ts";
import { takeSurvey } from "../sources/survey.ts";
import { requestUpgradeCheck } from "../upgrades/check.ts";
import { accept, requestedBy } from "./accept.ts";

export function instanceRoutes(broker: Broker): Router {
  const router = checkedRouter();
  const named = ({ params }: Request<{ instance: string }>): Promise<Instance> =>
    requireInstanceByIdOrName(broker.db, params.instance);

  router.get("/", async (_request, response) => {
    response.json(await summarize(broker));
  });

  router.post("/", async (request, response) => {
    const body = parseRequest("body", createRequest, request.body);
    const id = randomUUID();
    const operation = await createInstance(broker, {
      id,
      name: checkIdentifier("instance name", body.name),
      uniqueName: true,
      plan: choosePlan(broker.settings, body.plan),
      parameters: body.parameters,
      organizationGuid: null,
      spaceGuid: null,
      requestedBy,
    });
    accept(response, id, operation);
  });

  router.get("/:instance", async (request, response) => {
    const [summary] = await summarize(broker, await named(request));
    if (!summary) throw noSuchInstance(request.params.instance);
    response.json(summary);
  });

  router.patch("/:instance", async (request, response) => {
    const { plan: wanted, parameters } = parseRequest("body", updateRequest, request.body);
    const instance = await named(request);
    const plan = wanted === undefined ? undefined : choosePlan(broker.settings, wanted);
    accept(response, instance.id, await updateInstance(broker, instance, { plan, parameters, requestedBy }));
  });

  router.post("/:instance/upgrade", async (request, response) => {
    const { to, check, force_update: force } = parseRequest("body", upgradeRequest, request.body);
    const instance = await named(request);
    const isDone = to === instance.major && instance.state === "provisioned" && instance.chores.length === 0;
    if (check) return accept(response, instance.id, await requestUpgradeCheck(broker, instance, { to, requestedBy }));
    const update = { parameters: { version: String(to) }, force, requestedBy };
    accept(response, instance.id, isDone ? null : await updateInstance(broker, instance, update));
  });

  router.delete("/:instance", async (request, response) => {
    const instance = await named(request);
    accept(response, instance.id, await deleteInstance(broker, instance, requestedBy));
  });

  router.get("/:instance/status", async (request, response) => {
    response.json(await statusOf(broker, await named(request)));
  });

  router.get("/:instance/export", async (request, response) => {
    await sendExport(broker, { instance: await named(request), actor: requestedBy }, request, response);
  });

  router.get("/:instance/manifest", async (request, response) => {
    response.json(redactManifest(deployedState(await named(request)).manifest));
  });

  router.get("/:instance/drift", async (request, response) => {
    const instance = await named(request);
    const updates = availableUpdates(broker, await takeSurvey(broker), instance);
    response.json([presentDrift(broker, { instance, updates })]);
  });

  router.put("/:instance/bindings/:binding", async (request, response) => {
    const instance = await named(request);
    const id = request.params.binding;
    const { created, credentials } = await bind(broker, instance, { id, requestedBy });
    response.status(created ? 201 : 200).json({ id, instance_id: instance.id, credentials } satisfies BindingDetails);
  });

  router.delete("/:instance/bindings/:binding", async (request, response) => {
    const remark = await unbind(broker, await named(request), request.params.binding, requestedBy);
    response.json((remark ? { remark } : {}) satisfies Unbound);
  });

  return router;
}
