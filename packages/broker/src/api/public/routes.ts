import { type InstanceCommand, PUBLIC_ROUTES, type PublicAccepted } from "@howdah/contracts";
import type { Request, Router } from "express";
import type { Broker } from "../../broker.ts";
import { backupOf, backupsOf, pitrOf, restoresOf } from "../../features/backups/inspect.ts";
import { requestBackup } from "../../features/backups/request.ts";
import { restoreInstance } from "../../features/backups/request-restore.ts";
import { pollOperation, publicEventsOf, publicOperationsOf } from "../../features/developer-views/activity.ts";
import { metricsOf, publicClusterOf } from "../../features/developer-views/cluster.ts";
import { publicInstanceOf } from "../../features/developer-views/instance.ts";
import { updateInstance } from "../../features/instances/update.ts";
import { changeMaintenance } from "../../features/maintenance/change.ts";
import { maintenanceOf } from "../../features/maintenance/inspect.ts";
import { commandInstance, switchOver } from "../../features/nodes/request.ts";
import type { Instance } from "../../store/instances.ts";
import type { Operation } from "../../store/operations.ts";
import { sendExport } from "../export.ts";
import { type Reply, reply, serve } from "../serve.ts";
import { accessOf, accessToData } from "./access.ts";

type Begin = (instance: Instance, requestedBy: string) => Promise<Operation | null>;

/** Mounted under `/v1/instances/:instance`, behind `requireToken`. */
export function publicRoutes(broker: Broker): Router {
  const command = (request: Request, name: InstanceCommand): Promise<PublicAccepted> =>
    begin(request, (instance, requestedBy) => commandInstance(broker, instance, { command: name, requestedBy }));

  return serve(PUBLIC_ROUTES, {
    "GET /": async ({ request }) => publicInstanceOf(broker, accessOf(request).instance),
    "GET /nodes": ({ request }) => publicClusterOf(broker, accessOf(request).instance),
    "GET /events": ({ request }) => publicEventsOf(broker, accessOf(request).instance),
    "GET /metrics": ({ request }) => metricsOf(broker, accessOf(request).instance),
    "GET /export": ({ request, response }) => sendExport(broker, accessToData(request), request, response),
    "GET /operations": ({ request }) => publicOperationsOf(broker.db, accessOf(request).instance),
    async "GET /operations/{operation}"({ request, response, params }) {
      const { state, description } = await pollOperation(broker.db, accessOf(request).instance, params.operation);
      if (state === "in progress") response.set("Retry-After", "1");
      return { state, description };
    },

    "GET /maintenance": ({ request }) => maintenanceOf(broker, accessOf(request).instance),
    async "PATCH /maintenance"({ request, body }) {
      const { instance, actor } = accessOf(request);
      return maintenanceOf(broker, await changeMaintenance(broker, instance, body, actor));
    },
    "POST /maintenance/apply": ({ request, body: { force_update: force } }) =>
      begin(request, (instance, requestedBy) => updateInstance(broker, instance, { requestedBy, force })).then(
        unlessNeedless,
      ),

    "POST /switchover": ({ request, body: { to } }) =>
      begin(request, (instance, requestedBy) => switchOver(broker, instance, { to, requestedBy })),
    "POST /restart": ({ request }) => command(request, "restart"),
    "POST /recreate": ({ request }) => command(request, "recreate"),
    "POST /stop": ({ request }) => command(request, "stop").then(unlessNeedless),
    "POST /start": ({ request }) => command(request, "start").then(unlessNeedless),

    "GET /backups": ({ request }) => backupsOf(broker.db, accessOf(request).instance),
    "GET /backups/{backup}": ({ request, params }) => backupOf(broker.db, accessOf(request).instance, params.backup),
    "GET /restores": ({ request }) => restoresOf(broker.db, accessOf(request).instance),
    "GET /pitr": ({ request }) => pitrOf(broker, accessOf(request).instance),
    async "POST /backups"({ request }) {
      const { instance, actor } = accessOf(request);
      const { id } = await requestBackup(broker, instance, { requestedBy: actor });
      return { id, operation: id };
    },
    "POST /backups/{backup}/restore": ({ request, params }) =>
      begin(request, (instance, requestedBy) =>
        restoreInstance(broker, instance, { requestedBy, backupId: params.backup }),
      ),
    "POST /pitr": ({ request, body: { time } }) =>
      begin(request, (instance, requestedBy) => restoreInstance(broker, instance, { requestedBy, time })),
  });
}

async function begin(request: Request, operate: Begin): Promise<PublicAccepted> {
  const { instance, actor } = accessOf(request);
  return { operation: (await operate(instance, actor))?.id ?? null };
}

/** 200 when there was nothing to do. */
function unlessNeedless(accepted: PublicAccepted): Reply<200 | 202, PublicAccepted> {
  return reply(accepted.operation ? 202 : 200, accepted);
}
