// The public API, for the developers of one instance.

import { handoverRequest } from "../admin.ts";
import { backup, pitrRange, pitrRequest, publicBackupAccepted, restore } from "../backups.ts";
import { instanceEvent } from "../events.ts";
import { maintenance, maintenanceChange } from "../maintenance.ts";
import { metricSeries, polledOperation, publicCluster, publicOperation } from "../monitoring.ts";
import { applyRequest, publicAccepted, publicInstance } from "../public-api.ts";
import { COMMAND_SUMMARIES, EXPORT_ROUTE, NO_FIELDS, type Routes } from "./route.ts";

const ACCEPTED = { 202: publicAccepted };
const ACCEPTED_OR_NEEDLESS = { 200: publicAccepted, ...ACCEPTED };

/** Under `/v1/instances/{id}`. */
export const PUBLIC_ROUTES = {
  "GET /": { id: "getInstance", summary: "Read the instance", answers: { 200: publicInstance } },
  "GET /maintenance": {
    id: "getMaintenance",
    summary: "Read the block, the window and the pending updates",
    answers: { 200: maintenance },
  },
  "PATCH /maintenance": {
    id: "changeMaintenance",
    summary: "Block, unblock or set the window",
    body: maintenanceChange,
    answers: { 200: maintenance },
  },
  "POST /maintenance/apply": {
    id: "applyUpdates",
    summary: "Apply the pending updates now",
    body: applyRequest.optional(),
    answers: ACCEPTED_OR_NEEDLESS,
  },
  "GET /nodes": { id: "getNodes", summary: "Read how the nodes stand", answers: { 200: publicCluster } },
  "GET /events": {
    id: "listEvents",
    summary: "List operations, failovers and the audit trail, the oldest first",
    answers: { 200: instanceEvent.array() },
  },
  "GET /metrics": {
    id: "getMetrics",
    summary: "Read the last hour's connections, transactions, size and lag",
    answers: { 200: metricSeries },
  },
  "GET /export": EXPORT_ROUTE,
  "GET /operations": {
    id: "listOperations",
    summary: "List the latest 50 operations, the newest first",
    answers: { 200: publicOperation.array() },
  },
  "GET /operations/{operation}": {
    id: "getOperation",
    summary: "Poll an operation",
    answers: { 200: polledOperation },
  },
  "POST /switchover": {
    id: "switchover",
    summary: "Make a standby the primary",
    body: handoverRequest.optional(),
    answers: ACCEPTED,
  },
  "POST /restart": { id: "restart", summary: COMMAND_SUMMARIES.restart, body: NO_FIELDS, answers: ACCEPTED },
  "POST /recreate": { id: "recreate", summary: COMMAND_SUMMARIES.recreate, body: NO_FIELDS, answers: ACCEPTED },
  "POST /stop": { id: "stop", summary: COMMAND_SUMMARIES.stop, body: NO_FIELDS, answers: ACCEPTED_OR_NEEDLESS },
  "POST /start": { id: "start", summary: COMMAND_SUMMARIES.start, body: NO_FIELDS, answers: ACCEPTED_OR_NEEDLESS },
  "GET /backups": {
    id: "listBackups",
    summary: "List the backups, the newest first",
    answers: { 200: backup.array() },
  },
  "POST /backups": {
    id: "createBackup",
    summary: "Back up now",
    body: NO_FIELDS,
    answers: { 202: publicBackupAccepted },
  },
  "GET /backups/{backup}": { id: "getBackup", summary: "Read a backup", answers: { 200: backup } },
  "POST /backups/{backup}/restore": {
    id: "restoreBackup",
    summary: "Put the data back to a backup, in place",
    body: NO_FIELDS,
    answers: { 202: publicAccepted },
  },
  "GET /restores": {
    id: "listRestores",
    summary: "List the latest 50 restores, the newest first",
    answers: { 200: restore.array() },
  },
  "GET /pitr": {
    id: "getPitrRange",
    summary: "Read the range of times that can be restored to",
    answers: { 200: pitrRange },
  },
  "POST /pitr": {
    id: "restoreToTime",
    summary: "Put the data back to a time, in place",
    body: pitrRequest,
    answers: { 202: publicAccepted },
  },
} satisfies Routes;
