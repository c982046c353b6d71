import { ADMIN_BACKUP_ROUTES } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { backupOf, backupOverviewOf, backupsOf, pitrOf, restoresOf } from "../../features/backups/inspect.ts";
import { requestBackup, requestVerification } from "../../features/backups/request.ts";
import { restoreInstance } from "../../features/backups/request-restore.ts";
import { type Instance, requireInstanceEvenIfDeleted } from "../../store/instances.ts";
import { serve } from "../serve.ts";
import { beginOn, instanceOf, type OnInstance, requestedBy } from "./call.ts";

export function backupRoutes(broker: Broker): Router {
  const { db } = broker;
  // A deleted instance's backups can be read, to choose what to fork.
  const ownerOf = ({ params }: OnInstance): Promise<Instance> => requireInstanceEvenIfDeleted(db, params.instance);

  return serve(ADMIN_BACKUP_ROUTES, {
    "GET /instances/{instance}/backups": async (call) => backupsOf(db, await ownerOf(call), "operator"),
    "GET /instances/{instance}/backups/{backup}": async (call) =>
      backupOf(db, await ownerOf(call), call.params.backup, "operator"),
    "GET /instances/{instance}/restores": async (call) => restoresOf(db, await ownerOf(call), "operator"),
    "GET /instances/{instance}/pitr": async (call) => pitrOf(broker, await ownerOf(call)),
    "GET /instances/{instance}/backup-overview": async (call) =>
      backupOverviewOf(broker, await ownerOf(call), "operator"),
    async "POST /instances/{instance}/backups"(call) {
      const instance = await instanceOf(db, call);
      const { id } = await requestBackup(broker, instance, { requestedBy });
      return { instance_id: instance.id, id, operation: id };
    },
    async "POST /instances/{instance}/backups/{backup}/verify"(call) {
      const instance = await instanceOf(db, call);
      const { id, backup_id } = await requestVerification(broker, instance, {
        requestedBy,
        backupId: call.params.backup,
      });
      return { instance_id: instance.id, id: backup_id, operation: id };
    },
    "POST /instances/{instance}/backups/{backup}/restore": (call) =>
      beginOn(db, call, (instance) => restoreInstance(broker, instance, { requestedBy, backupId: call.params.backup })),
    "POST /instances/{instance}/pitr": (call) =>
      beginOn(db, call, (instance) => restoreInstance(broker, instance, { requestedBy, time: call.body.time })),
  });
}
