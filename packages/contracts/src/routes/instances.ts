// The operator API, under `/admin`: what acts on one instance and its nodes.

import * as z from "zod";
import {
  accepted,
  bindingDetails,
  createRequest,
  handoverRequest,
  instanceDrift,
  instanceHistory,
  instanceStatus,
  instanceSummary,
  operationProgress,
  recoverRequest,
  recoveryProposal,
  unbound,
  updateRequest,
  upgradeRequest,
} from "../admin.ts";
import { bindRequest } from "../bindings.ts";
import { orphanRemoval } from "../disks.ts";
import { instanceEvent } from "../events.ts";
import { loginLink, loginLinkRequest } from "../login.ts";
import { maintenance, maintenanceChange } from "../maintenance.ts";
import { failoverResult, instanceHookRuns, policyChange, priorityRequest } from "../policy-api.ts";
import { issuedToken, tokenRequest } from "../public-api.ts";
import { flipProposal, flipRequest } from "../sites.ts";
import { instanceCertificates, instanceDiff } from "../sources.ts";
import { COMMAND_SUMMARIES, EXPORT_ROUTE, NO_FIELDS, type Routes } from "./route.ts";

const ACCEPTED = { 202: accepted };
const ACCEPTED_OR_NEEDLESS = { 200: accepted, ...ACCEPTED };

export const INSTANCE_ROUTES = {
  "GET /instances": {
    id: "listInstances",
    summary: "List all instances, the oldest first",
    answers: { 200: instanceSummary.array() },
  },
  "POST /instances": {
    id: "createInstance",
    summary: "Create an instance",
    body: createRequest,
    answers: ACCEPTED,
  },
  "GET /instances/{instance}": {
    id: "getInstance",
    summary: "Read an instance",
    answers: { 200: instanceSummary },
  },
  "PATCH /instances/{instance}": {
    id: "updateInstance",
    summary: "Change the plan or parameters, and apply the pending updates",
    body: updateRequest,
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
    body: upgradeRequest,
    answers: ACCEPTED_OR_NEEDLESS,
  },
  "POST /instances/{instance}/restart": {
    id: "restart",
    summary: COMMAND_SUMMARIES.restart,
    body: NO_FIELDS,
    answers: ACCEPTED,
  },
  "POST /instances/{instance}/recreate": {
    id: "recreate",
    summary: COMMAND_SUMMARIES.recreate,
    body: NO_FIELDS,
    answers: ACCEPTED,
  },
  "POST /instances/{instance}/stop": {
    id: "stop",
    summary: COMMAND_SUMMARIES.stop,
    body: NO_FIELDS,
    answers: ACCEPTED_OR_NEEDLESS,
  },
  "POST /instances/{instance}/start": {
    id: "start",
    summary: COMMAND_SUMMARIES.start,
    body: NO_FIELDS,
    answers: ACCEPTED_OR_NEEDLESS,
  },
  "GET /instances/{instance}/status": {
    id: "getStatus",
    summary: "Read how the nodes stand",
    answers: { 200: instanceStatus },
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
    answers: { 200: instanceDrift.array() },
  },
  "GET /instances/{instance}/diff": {
    id: "getDiff",
    summary: "Read what an update would change in the manifest",
    answers: { 200: instanceDiff },
  },
  "GET /instances/{instance}/certificates": {
    id: "getCertificates",
    summary: "Read an instance's certificates",
    answers: { 200: instanceCertificates.array() },
  },
  "GET /instances/{instance}/maintenance": {
    id: "getMaintenance",
    summary: "Read the block, the window and the pending updates",
    answers: { 200: maintenance },
  },
  "PATCH /instances/{instance}/maintenance": {
    id: "changeMaintenance",
    summary: "Block, unblock or set the window",
    body: maintenanceChange,
    answers: { 200: maintenance },
  },
  "GET /instances/{instance}/events": {
    id: "listEvents",
    summary: "List the audit trail and the failovers, also after a delete",
    answers: { 200: instanceEvent.array() },
  },
  "POST /instances/{instance}/tokens": {
    id: "issueToken",
    summary: "Issue a token for the public API",
    body: tokenRequest.optional(),
    answers: { 201: issuedToken },
  },
  "POST /login-links": {
    id: "issueLoginLink",
    summary: "Issue a link that logs a browser in to the dashboard",
    body: loginLinkRequest.optional(),
    answers: { 201: loginLink },
  },
  "PUT /instances/{instance}/bindings/{binding}": {
    id: "bind",
    summary: "Make a login for an app, or read it again",
    body: bindRequest.optional(),
    answers: { 200: bindingDetails, 201: bindingDetails },
  },
  "DELETE /instances/{instance}/bindings/{binding}": {
    id: "unbind",
    summary: "Remove a login and end its sessions",
    answers: { 200: unbound },
  },
  "GET /operations/{operation}": {
    id: "getOperation",
    summary: "Poll an operation",
    answers: { 200: operationProgress },
  },
} satisfies Routes;

export const NODE_ROUTES = {
  "GET /instances/{instance}/history": {
    id: "getHistory",
    summary: "List all nodes' decisions",
    answers: { 200: instanceHistory },
  },
  "GET /instances/{instance}/history/{node}": {
    id: "getNodeHistory",
    summary: "List one node's decisions",
    answers: { 200: instanceHistory },
  },
  "POST /instances/{instance}/switchover": {
    id: "switchover",
    summary: "Make a standby the primary",
    body: handoverRequest.optional(),
    answers: ACCEPTED,
  },
  "POST /instances/{instance}/remove-orphaned-files": {
    id: "removeOrphanedFiles",
    summary: "Remove the files that a crash or a failover has left without a table",
    body: NO_FIELDS,
    answers: { 200: orphanRemoval },
  },
  "POST /instances/{instance}/nodes/{node}/stop": {
    id: "stopNode",
    summary: "Stop a node until it is started",
    answers: ACCEPTED,
  },
  "POST /instances/{instance}/nodes/{node}/start": {
    id: "startNode",
    summary: "Start a stopped node",
    answers: ACCEPTED,
  },
  "POST /instances/{instance}/nodes/{node}/recreate": {
    id: "recreateNode",
    summary: "Recreate a node, keeping its data",
    answers: ACCEPTED,
  },
  "GET /instances/{instance}/recovery": {
    id: "proposeRecovery",
    summary: "Read what a recovery would do",
    answers: { 200: recoveryProposal },
  },
  "GET /instances/{instance}/recovery/{node}": {
    id: "proposeRecoveryFrom",
    summary: "Read what a recovery from this node would do",
    answers: { 200: recoveryProposal },
  },
  "POST /instances/{instance}/recovery": {
    id: "recover",
    summary: "Make a node the primary without a majority",
    body: recoverRequest.optional(),
    answers: ACCEPTED,
  },
} satisfies Routes;

export const POLICY_ROUTES = {
  "POST /instances/{instance}/pause": {
    id: "pauseFailover",
    summary: "Let no other node replace a primary that is lost",
    body: NO_FIELDS,
    answers: { 200: policyChange },
  },
  "POST /instances/{instance}/resume": {
    id: "resumeFailover",
    summary: "End a pause",
    body: NO_FIELDS,
    answers: { 200: policyChange },
  },
  "PUT /instances/{instance}/nodes/{node}/priority": {
    id: "setPriority",
    summary: "Set a node's promotion priority; null goes back to the manifest's",
    body: priorityRequest,
    answers: { 200: policyChange },
  },
  "POST /instances/{instance}/failover": {
    id: "failOver",
    summary: "Hold the election that the policy withholds, and wait for its winner",
    body: NO_FIELDS,
    answers: { 200: failoverResult },
  },
  "GET /instances/{instance}/hooks": {
    id: "listHookRuns",
    summary: "List the latest runs of the hooks, with their output",
    answers: { 200: instanceHookRuns },
  },
} satisfies Routes;

export const SITE_ROUTES = {
  "GET /instances/{instance}/flip": {
    id: "proposeFlip",
    summary: "Read what a flip of the sites would do",
    answers: { 200: flipProposal },
  },
  "GET /instances/{instance}/flip/{site}": {
    id: "proposeFlipTo",
    summary: "Read what a flip to this site would do",
    answers: { 200: flipProposal },
  },
  "POST /instances/{instance}/flip": {
    id: "flipSite",
    summary: "Make the secondary site the primary one",
    body: flipRequest.optional(),
    answers: { 202: accepted },
  },
} satisfies Routes;
