import * as schemas from "@howdah/contracts";
import type { ZodType } from "zod";
import type { Routes } from "./route.ts";

export const PUBLIC_BACKUP_ROUTES = sharedRoutes("", schemas.publicAccepted, schemas.publicBackupAccepted);

export const ADMIN_BACKUP_ROUTES: Routes = {
  ...sharedRoutes("/instances/{instance}", schemas.accepted, schemas.backupAccepted),
  "GET /instances/{instance}/backup-overview": {
    id: "getBackupOverview",
    summary: "Read the backups, restores, range, schedule and health of archiving at once",
    answers: { 200: schemas.backupOverview },
  },
  "POST /instances/{instance}/backups/{backup}/verify": {
    id: "verifyBackup",
    summary: "Restore a backup into a scratch node, and check the result",
    answers: { 202: schemas.backupAccepted },
  },
};

function sharedRoutes(prefix: string, accepted: ZodType, backupAccepted: ZodType): Routes {
  return {
    [`GET ${prefix}/backups`]: {
      id: "listBackups",
      summary: "List the backups, the newest first",
      answers: { 200: schemas.backup.array() },
    },
    [`POST ${prefix}/backups`]: { id: "createBackup", summary: "Back up now", answers: { 202: backupAccepted } },
    [`GET ${prefix}/backups/{backup}`]: { id: "getBackup", summary: "Read a backup", answers: { 200: schemas.backup } },
    [`POST ${prefix}/backups/{backup}/restore`]: {
      id: "restoreBackup",
      summary: "Put the data back to a backup, in place",
      answers: { 202: accepted },
    },
    [`GET ${prefix}/restores`]: {
      id: "listRestores",
      summary: "List the latest 50 restores, the newest first",
      answers: { 200: schemas.restore.array() },
    },
    [`GET ${prefix}/pitr`]: {
      id: "getPitrRange",
      summary: "Read the range of times that can be restored to",
      answers: { 200: schemas.pitrRange },
    },
    [`POST ${prefix}/pitr`]: {
      id: "restoreToTime",
      summary: "Put the data back to a time, in place",
      body: schemas.pitrRequest,
      answers: { 202: accepted },
    },
  };
}
