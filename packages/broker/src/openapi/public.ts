import * as schemas from "@howdah/contracts";
import { PUBLIC_BACKUP_ROUTES } from "./backups.ts";
import { COMMAND_SUMMARIES, EXPORT_ROUTE, type Routes } from "./route.ts";

const ACCEPTED = { 202: schemas.publicAccepted };
const ACCEPTED_OR_NEEDLESS = { 200: schemas.publicAccepted, ...ACCEPTED };

/** Under `/v1/instances/{id}`. */
export const PUBLIC_ROUTES: Routes = {
  "GET /": { id: "getInstance", summary: "Read the instance", answers: { 200: schemas.publicInstance } },
  "GET /maintenance": {
    id: "getMaintenance",
    summary: "Read the block, the window and the pending updates",
    answers: { 200: schemas.maintenance },
  },
  "PATCH /maintenance": {
    id: "changeMaintenance",
    summary: "Block, unblock or set the window",
    body: schemas.maintenanceChange,
    answers: { 200: schemas.maintenance },
  },
  "POST /maintenance/apply": {
    id: "applyUpdates",
    summary: "Apply the pending updates now",
    body: schemas.applyRequest.optional(),
    answers: ACCEPTED_OR_NEEDLESS,
  },
  "GET /nodes": { id: "getNodes", summary: "Read how the nodes stand", answers: { 200: schemas.publicCluster } },
  "GET /events": {
    id: "listEvents",
    summary: "List operations, failovers and the audit trail, the oldest first",
    answers: { 200: schemas.instanceEvent.array() },
  },
  "GET /metrics": {
    id: "getMetrics",
    summary: "Read the last hour's connections, transactions, size and lag",
    answers: { 200: schemas.metricSeries },
  },
  "GET /export": EXPORT_ROUTE,
  "GET /operations": {
    id: "listOperations",
    summary: "List the latest 50 operations, the newest first",
    answers: { 200: schemas.publicOperation.array() },
  },
  "GET /operations/{operation}": {
    id: "getOperation",
    summary: "Poll an operation",
    answers: { 200: schemas.polledOperation },
  },
  "POST /switchover": {
    id: "switchover",
    summary: "Make a standby the primary",
    body: schemas.handoverRequest.optional(),
    answers: ACCEPTED,
  },
  "POST /restart": { id: "restart", summary: COMMAND_SUMMARIES.restart, answers: ACCEPTED },
  "POST /recreate": { id: "recreate", summary: COMMAND_SUMMARIES.recreate, answers: ACCEPTED },
  "POST /stop": { id: "stop", summary: COMMAND_SUMMARIES.stop, answers: ACCEPTED_OR_NEEDLESS },
  "POST /start": { id: "start", summary: COMMAND_SUMMARIES.start, answers: ACCEPTED_OR_NEEDLESS },
  ...PUBLIC_BACKUP_ROUTES,
};
