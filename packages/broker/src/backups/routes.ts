// Backups under the public API and under the operator's. Each route is described in openapi/backups.ts.
import { type BackupAccepted, emptyRequest, type PublicAccepted, pitrRequest } from "@howdah/contracts";
import { Router } from "express";
import { accept, requestedBy } from "../admin/accept.ts";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { requireInstanceByIdOrName, requireInstanceEvenIfDeleted } from "../instances/store.ts";
import { accessOf } from "../public/access.ts";
import { backupOf, backupOverviewOf, backupsOf, pitrOf, restoresOf } from "./inspect.ts";
import { requestBackup, requestVerification } from "./request.ts";
import { restoreInstance } from "./request-restore.ts";

const REPORTS = { backups: backupsOf, restores: restoresOf, pitr: pitrOf };

/** Mounted under `/v1/instances/:instance`, behind `requireToken`. */
export function publicBackupRoutes(broker: Broker): Router {
  const router = Router();

  for (const [path, report] of Object.entries(REPORTS)) {
    router.get(`/${path}`, async (request, response) => {
      response.json(await report(broker, accessOf(request).instance));
    });
  }

  router.get("/backups/:backup", async (request, response) => {
    response.json(await backupOf(broker, accessOf(request).instance, request.params.backup));
  });

  router.post("/backups", async (request, response) => {
    const { instance, actor } = accessOf(request);
    parseRequest("body", emptyRequest, request.body ?? {});
    const { id } = await requestBackup(broker, instance, { requestedBy: actor });
    response.status(202).json({ id, operation: id });
  });

  router.post("/backups/:backup/restore", async (request, response) => {
    const { instance, actor } = accessOf(request);
    parseRequest("body", emptyRequest, request.body ?? {});
    const { id } = await restoreInstance(broker, instance, { requestedBy: actor, backupId: request.params.backup });
    response.status(202).json({ operation: id } satisfies PublicAccepted);
  });

  router.post("/pitr", async (request, response) => {
    const { instance, actor } = accessOf(request);
    const { time } = parseRequest("body", pitrRequest, request.body);
    const { id } = await restoreInstance(broker, instance, { requestedBy: actor, time });
    response.status(202).json({ operation: id } satisfies PublicAccepted);
  });

  return router;
}

/** Mounted under `/admin/instances`. A deleted instance's backups can be read, to choose what to fork. */
export function adminBackupRoutes(broker: Broker): Router {
  const { db } = broker;
  const router = checkedRouter();

  for (const [path, report] of Object.entries({ ...REPORTS, "backup-overview": backupOverviewOf })) {
    router.get(`/:instance/${path}`, async ({ params }, response) => {
      response.json(await report(broker, await requireInstanceEvenIfDeleted(db, params.instance), "operator"));
    });
  }

  router.get("/:instance/backups/:backup", async ({ params }, response) => {
    response.json(
      await backupOf(broker, await requireInstanceEvenIfDeleted(db, params.instance), params.backup, "operator"),
    );
  });

  router.post("/:instance/backups", async ({ params, body = {} }, response) => {
    parseRequest("body", emptyRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    const { id } = await requestBackup(broker, instance, { requestedBy });
    response.status(202).json({ instance_id: instance.id, id, operation: id } satisfies BackupAccepted);
  });

  router.post("/:instance/backups/:backup/verify", async ({ params, body = {} }, response) => {
    parseRequest("body", emptyRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    const { id, backup_id } = await requestVerification(broker, instance, { requestedBy, backupId: params.backup });
    response.status(202).json({ instance_id: instance.id, id: backup_id, operation: id } satisfies BackupAccepted);
  });

  router.post("/:instance/backups/:backup/restore", async ({ params, body = {} }, response) => {
    parseRequest("body", emptyRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    accept(response, instance.id, await restoreInstance(broker, instance, { requestedBy, backupId: params.backup }));
  });

  router.post("/:instance/pitr", async ({ params, body }, response) => {
    const { time } = parseRequest("body", pitrRequest, body);
    const instance = await requireInstanceByIdOrName(db, params.instance);
    accept(response, instance.id, await restoreInstance(broker, instance, { requestedBy, time }));
  });

  return router;
}
