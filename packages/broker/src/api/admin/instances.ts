import { randomUUID } from "node:crypto";
import { type Accepted, INSTANCE_ROUTES, type InstanceCommand, type OperationProgress } from "@howdah/contracts";
import { redactManifest } from "@howdah/deployer";
import type { Router } from "express";
import type { Knex } from "knex";
import type { Broker } from "../../broker.ts";
import { findBackupJob } from "../../features/backups/inspect.ts";
import { bind } from "../../features/bindings/bind.ts";
import { unbind } from "../../features/bindings/unbind.ts";
import { timelineOf } from "../../features/events/elections.ts";
import { createInstance } from "../../features/instances/create.ts";
import { deleteInstance } from "../../features/instances/delete.ts";
import { availableUpdates, presentDrift } from "../../features/instances/drift.ts";
import { statusOf, summarize } from "../../features/instances/inspect.ts";
import { updateInstance } from "../../features/instances/update.ts";
import { changeMaintenance } from "../../features/maintenance/change.ts";
import { maintenanceOf } from "../../features/maintenance/inspect.ts";
import { commandInstance } from "../../features/nodes/request.ts";
import { choosePlan } from "../../features/plans/find.ts";
import { certificatesOf, diffOf } from "../../features/sources/inspect.ts";
import { takeSnapshot } from "../../features/sources/snapshot.ts";
import { issueLink, issueToken } from "../../features/tokens/issue.ts";
import { requestUpgradeCheck } from "../../features/upgrades/check.ts";
import { checkIdentifier, isUuid } from "../../input.ts";
import { deployedState, noSuchInstance, readInstance, requireInstanceEvenIfDeleted } from "../../store/instances.ts";
import { noSuchOperation, operations } from "../../store/operations.ts";
import { sendExport } from "../export.ts";
import { type Reply, reply, serve } from "../serve.ts";
import { beginOn, begun, begunUnlessNeedless, instanceOf, type OnInstance, requestedBy } from "./call.ts";

export function instanceRoutes(broker: Broker): Router {
  const { db, settings } = broker;
  const command = async (call: OnInstance, name: InstanceCommand): Promise<Reply<200 | 202, Accepted>> => {
    const instance = await instanceOf(db, call);
    return begunUnlessNeedless(instance, await commandInstance(broker, instance, { command: name, requestedBy }));
  };

  return serve(INSTANCE_ROUTES, {
    "GET /instances": () => summarize(broker),
    async "POST /instances"({ body }) {
      const id = randomUUID();
      const operation = await createInstance(broker, {
        id,
        name: checkIdentifier("instance name", body.name),
        uniqueName: true,
        plan: choosePlan(settings, body.plan),
        parameters: body.parameters,
        organizationGuid: null,
        spaceGuid: null,
        isOperator: true,
        requestedBy,
      });
      return begun({ id }, operation);
    },
    async "GET /instances/{instance}"(call) {
      const [summary] = await summarize(broker, await instanceOf(db, call));
      if (!summary) throw noSuchInstance(call.params.instance);
      return summary;
    },
    async "PATCH /instances/{instance}"(call) {
      const { plan: wanted, parameters } = call.body;
      const instance = await instanceOf(db, call);
      const plan = wanted === undefined ? undefined : choosePlan(settings, wanted);
      return begunUnlessNeedless(instance, await updateInstance(broker, instance, { plan, parameters, requestedBy }));
    },
    "DELETE /instances/{instance}": (call) =>
      beginOn(db, call, (instance) => deleteInstance(broker, instance, requestedBy)),
    async "POST /instances/{instance}/upgrade"(call) {
      const { to, check, force_update: force } = call.body;
      const instance = await instanceOf(db, call);
      if (check) return begunUnlessNeedless(instance, await requestUpgradeCheck(broker, instance, { to, requestedBy }));
      const isDone = to === instance.major && instance.state === "provisioned" && instance.chores.length === 0;
      const update = { parameters: { version: String(to) }, force, requestedBy };
      return begunUnlessNeedless(instance, isDone ? null : await updateInstance(broker, instance, update));
    },
    "POST /instances/{instance}/restart": async (call) => (await command(call, "restart")).body,
    "POST /instances/{instance}/recreate": async (call) => (await command(call, "recreate")).body,
    "POST /instances/{instance}/stop": (call) => command(call, "stop"),
    "POST /instances/{instance}/start": (call) => command(call, "start"),

    "GET /instances/{instance}/status": async (call) => statusOf(broker, await instanceOf(db, call)),
    "GET /instances/{instance}/export": async (call) =>
      sendExport(broker, { instance: await instanceOf(db, call), actor: requestedBy }, call.request, call.response),
    "GET /instances/{instance}/manifest": async (call) =>
      redactManifest(deployedState(await instanceOf(db, call)).manifest),
    async "GET /instances/{instance}/drift"(call) {
      const instance = await instanceOf(db, call);
      return [
        presentDrift(settings, { instance, updates: availableUpdates(settings, await takeSnapshot(broker), instance) }),
      ];
    },
    "GET /instances/{instance}/diff": async (call) => diffOf(broker, await instanceOf(db, call)),
    "GET /instances/{instance}/certificates": async (call) => certificatesOf(db, [await instanceOf(db, call)]),
    "GET /instances/{instance}/events": async ({ params }) =>
      timelineOf(broker, await requireInstanceEvenIfDeleted(db, params.instance)),

    "GET /instances/{instance}/maintenance": async (call) => maintenanceOf(broker, await instanceOf(db, call)),
    "PATCH /instances/{instance}/maintenance": async (call) =>
      maintenanceOf(broker, await changeMaintenance(broker, await instanceOf(db, call), call.body, requestedBy)),

    "POST /instances/{instance}/tokens": async (call) =>
      issueToken(broker, await instanceOf(db, call), call.body, requestedBy),
    "POST /login-links": ({ body }) => issueLink(broker, body, requestedBy),
    async "PUT /instances/{instance}/bindings/{binding}"(call) {
      const instance = await instanceOf(db, call);
      const id = call.params.binding;
      const { created, ...bound } = await bind(broker, instance, {
        id,
        requestedBy,
        parameters: call.body?.parameters,
      });
      return reply(created ? 201 : 200, { id, instance_id: instance.id, ...bound });
    },
    async "DELETE /instances/{instance}/bindings/{binding}"(call) {
      const remark = await unbind(broker, await instanceOf(db, call), call.params.binding, requestedBy);
      return remark ? { remark } : {};
    },

    "GET /operations/{operation}": ({ params }) => progressOf(db, params.operation),
  });
}

/** Takes the id of a backup or a verification too. */
async function progressOf(db: Knex, id: string): Promise<OperationProgress> {
  const operation = isUuid(id) && ((await operations(db).where({ id }).first()) ?? (await findBackupJob(db, id)));
  if (!operation) throw noSuchOperation();
  const { type, state, description, steps, remarks, result, upgrade_check, deployment } = operation;
  return {
    id,
    instance_id: (await readInstance(db, deployment)).id,
    type,
    state,
    description,
    steps: steps.map(({ text }) => text),
    ...(remarks?.length && { remarks }),
    result,
    ...(upgrade_check && { upgrade_check }),
  };
}
