// The operator API, under `/admin`: backups and restores.
import { accepted } from "../admin.ts";
import { backup, backupAccepted, backupOverview, pitrRange, pitrRequest, restore } from "../backups.ts";
import { NO_FIELDS, type Routes } from "./route.ts";

export const ADMIN_BACKUP_ROUTES = {
  "GET /instances/{instance}/backups": {
    id: "listBackups",
    summary: "List the backups, the newest first",
    answers: { 200: backup.array() },
  },
  "POST /instances/{instance}/backups": {
    id: "createBackup",
    summary: "Back up now",
    body: NO_FIELDS,
    answers: { 202: backupAccepted },
  },
  "GET /instances/{instance}/backups/{backup}": { id: "getBackup", summary: "Read a backup", answers: { 200: backup } },
  "POST /instances/{instance}/backups/{backup}/restore": {
    id: "restoreBackup",
    summary: "Put the data back to a backup, in place",
    body: NO_FIELDS,
    answers: { 202: accepted },
  },
  "GET /instances/{instance}/restores": {
    id: "listRestores",
    summary: "List the latest 50 restores, the newest first",
    answers: { 200: restore.array() },
  },
  "GET /instances/{instance}/pitr": {
    id: "getPitrRange",
    summary: "Read the range of times that can be restored to",
    answers: { 200: pitrRange },
  },
  "POST /instances/{instance}/pitr": {
    id: "restoreToTime",
    summary: "Put the data back to a time, in place",
    body: pitrRequest,
    answers: { 202: accepted },
  },
  "GET /instances/{instance}/backup-overview": {
    id: "getBackupOverview",
    summary: "Read the backups, restores, range, schedule and health of archiving at once",
    answers: { 200: backupOverview },
  },
  "POST /instances/{instance}/backups/{backup}/verify": {
    id: "verifyBackup",
    summary: "Restore a backup into a scratch node, and check the result",
    body: NO_FIELDS,
    answers: { 202: backupAccepted },
  },
} satisfies Routes;
