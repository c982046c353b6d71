import * as schemas from "@howdah/contracts";
import * as z from "zod";
import { COMMAND_SUMMARIES, EXPORT_ROUTE, type Routes } from "./route.ts";

const ACCEPTED = { 202: schemas.accepted };
const ACCEPTED_OR_NEEDLESS = { 200: schemas.accepted, ...ACCEPTED };

export const INSTANCE_ROUTES: Routes = {
  "GET /instances": {
    id: "listInstances",
    summary: "List all instances, the oldest first",
    answers: { 200: schemas.instanceSummary.array() },
  },
  "POST /instances": {
    id: "createInstance",
    summary: "Create an instance",
    body: schemas.createRequest,
    answers: ACCEPTED,
  },
  "GET /instances/{instance}": {
    id: "getInstance",
    summary: "Read an instance",
    answers: { 200: schemas.instanceSummary },
  },
  "PATCH /instances/{instance}": {
    id: "updateInstance",
    summary: "Change the plan or parameters, and apply the pending updates",
    body: schemas.updateRequest,
    answers: ACCEPTED_OR_NEEDLESS,
  },
  "DELETE /instances/{instance}": {
    id: "deleteInstance",
    summary: "Delete an instance and its data",
    answers: ACCEPTED,
  },
  "POST /instances/{instance}/upgrade": {
    id: "upgradeInstance",
    summary: "Upgrade to a higher major of PostgreSQL, or only check that it would work",
    body: schemas.upgradeRequest,
    answers: ACCEPTED_OR_NEEDLESS,
  },
  "POST /instances/{instance}/restart": { id: "restart", summary: COMMAND_SUMMARIES.restart, answers: ACCEPTED },
  "POST /instances/{instance}/recreate": { id: "recreate", summary: COMMAND_SUMMARIES.recreate, answers: ACCEPTED },
  "POST /instances/{instance}/stop": { id: "stop", summary: COMMAND_SUMMARIES.stop, answers: ACCEPTED_OR_NEEDLESS },
  "POST /instances/{instance}/start": { id: "start", summary: COMMAND_SUMMARIES.start, answers: ACCEPTED_OR_NEEDLESS },
  "GET /instances/{instance}/status": {
    id: "getStatus",
    summary: "Read how the nodes stand",
    answers: { 200: schemas.instanceStatus },
  },
  "GET /instances/{instance}/export": EXPORT_ROUTE,
  "GET /instances/{instance}/manifest": {
    id: "getManifest",
    summary: "Read the deployed manifest, redacted",
    answers: { 200: z.looseObject({}) },
  },
  "GET /instances/{instance}/drift": {
    id: "getDrift",
    summary: "Read the pending updates, as a list of one entry",
    answers: { 200: schemas.instanceDrift.array() },
  },
  "GET /instances/{instance}/diff": {
    id: "getDiff",
    summary: "Read what an update would change in the manifest",
    answers: { 200: schemas.instanceDiff },
  },
  "GET /instances/{instance}/certificates": {
    id: "getCertificates",
    summary: "Read an instance's certificates",
    answers: { 200: schemas.instanceCertificates.array() },
  },
  "GET /instances/{instance}/maintenance": {
    id: "getMaintenance",
    summary: "Read the block, the window and the pending updates",
    answers: { 200: schemas.maintenance },
  },
  "PATCH /instances/{instance}/maintenance": {
    id: "changeMaintenance",
    summary: "Block, unblock or set the window",
    body: schemas.maintenanceChange,
    answers: { 200: schemas.maintenance },
  },
  "GET /instances/{instance}/events": {
    id: "listEvents",
    summary: "List the audit trail and the failovers, also after a delete",
    answers: { 200: schemas.instanceEvent.array() },
  },
  "POST /instances/{instance}/tokens": {
    id: "issueToken",
    summary: "Issue a token for the public API",
    body: schemas.tokenRequest.optional(),
    answers: { 201: schemas.issuedToken },
  },
  "POST /login-links": {
    id: "issueLoginLink",
    summary: "Issue a link that logs a browser in to the dashboard",
    body: schemas.loginLinkRequest.optional(),
    answers: { 201: schemas.loginLink },
  },
  "PUT /instances/{instance}/bindings/{binding}": {
    id: "bind",
    summary: "Make a login for an app, or read it again",
    answers: { 200: schemas.bindingDetails, 201: schemas.bindingDetails },
  },
  "DELETE /instances/{instance}/bindings/{binding}": {
    id: "unbind",
    summary: "Remove a login and end its sessions",
    answers: { 200: schemas.unbound },
  },
  "GET /operations/{operation}": {
    id: "getOperation",
    summary: "Poll an operation",
    answers: { 200: schemas.operationProgress },
  },
};
