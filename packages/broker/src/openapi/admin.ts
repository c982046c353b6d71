import * as schemas from "@howdah/contracts";
import * as z from "zod";
import { ADMIN_BACKUP_ROUTES } from "./backups.ts";
import { NOTIFICATION_ROUTES } from "./notifications.ts";
import { POLICY_ROUTES } from "./policy.ts";
import { COMMAND_SUMMARIES, EXPORT_ROUTE, PROMETHEUS_TEXT, type Routes } from "./route.ts";
import { SITE_ROUTES } from "./sites.ts";

const ACCEPTED = { 202: schemas.accepted };
const ACCEPTED_OR_NEEDLESS = { 200: schemas.accepted, ...ACCEPTED };

const INSTANCES: Routes = {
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
    answers: { 200: z.object({}) },
  },
  "GET /operations/{operation}": {
    id: "getOperation",
    summary: "Poll an operation",
    answers: { 200: schemas.operationProgress },
  },
};

const NODES: Routes = {
  "GET /instances/{instance}/history": {
    id: "getHistory",
    summary: "List all nodes' decisions",
    answers: { 200: schemas.instanceHistory },
  },
  "GET /instances/{instance}/history/{node}": {
    id: "getNodeHistory",
    summary: "List one node's decisions",
    answers: { 200: schemas.instanceHistory },
  },
  "POST /instances/{instance}/switchover": {
    id: "switchover",
    summary: "Make a standby the primary",
    body: schemas.handoverRequest.optional(),
    answers: ACCEPTED,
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
    answers: { 200: schemas.recoveryProposal },
  },
  "GET /instances/{instance}/recovery/{node}": {
    id: "proposeRecoveryFrom",
    summary: "Read what a recovery from this node would do",
    answers: { 200: schemas.recoveryProposal },
  },
  "POST /instances/{instance}/recovery": {
    id: "recover",
    summary: "Make a node the primary without a majority",
    body: schemas.recoverRequest.optional(),
    answers: ACCEPTED,
  },
};

const FLEET: Routes = {
  "GET /fleet": {
    id: "queryFleet",
    summary: "Search, filter and page the instances, with health, versions, drift, block and window",
    query: schemas.fleetQuery,
    answers: { 200: schemas.fleetPage },
  },
  "GET /drift": {
    id: "listDrift",
    summary: "List the outdated instances",
    answers: { 200: schemas.instanceDrift.array() },
  },
  "GET /certificates": {
    id: "listCertificates",
    summary: "List all instances' certificates",
    answers: { 200: schemas.instanceCertificates.array() },
  },
  "GET /scrape-targets": {
    id: "listScrapeTargets",
    summary: "List the running instances for Prometheus's service discovery",
    answers: { 200: schemas.scrapeTarget.array() },
  },
  "GET /node-metrics": {
    id: "getNodeMetrics",
    summary: "Scrape all of an instance's nodes",
    query: schemas.nodeMetricsQuery,
    answers: { 200: PROMETHEUS_TEXT },
  },
};

const SOURCES: Routes = {
  "GET /stemcells": { id: "listStemcells", summary: "List the stemcells", answers: { 200: schemas.stemcell.array() } },
  "POST /stemcells": {
    id: "uploadStemcell",
    summary: "Upload a stemcell",
    body: schemas.stemcellUpload,
    answers: { 201: schemas.stemcell },
  },
  "GET /releases": { id: "listReleases", summary: "List the releases", answers: { 200: schemas.release.array() } },
  "POST /releases": {
    id: "uploadRelease",
    summary: "Upload a release",
    body: { mediaType: "application/gzip" },
    answers: { 201: schemas.release },
  },
  "POST /releases/postgres": {
    id: "addPostgres",
    summary: "Offer an installation of PostgreSQL",
    body: schemas.postgresAddition,
    answers: { 201: schemas.release },
  },
  "GET /runtime-configs": {
    id: "listRuntimeConfigs",
    summary: "List the runtime configs",
    answers: { 200: schemas.runtimeConfigSummary.array() },
  },
  "PUT /runtime-configs/{name}": {
    id: "updateRuntimeConfig",
    summary: "Add or replace a runtime config",
    body: schemas.userFile,
    answers: { 200: schemas.runtimeConfigSummary },
  },
  "DELETE /runtime-configs/{name}": {
    id: "deleteRuntimeConfig",
    summary: "Delete a runtime config",
    answers: { 200: z.object({ name: z.string() }) },
  },
  "GET /templates": {
    id: "listTemplates",
    summary: "List the templates",
    answers: { 200: schemas.templateSummary.array() },
  },
  "GET /templates/{name}": {
    id: "getTemplate",
    summary: "Read a template's source",
    answers: { 200: schemas.templateDetails },
  },
  "PUT /templates/{name}": {
    id: "uploadTemplate",
    summary: "Add or replace a template",
    body: schemas.templateUpload,
    answers: { 200: schemas.templateSummary },
  },
};

const ERRANDS: Routes = {
  "POST /errands/deployment-updater": {
    id: "runUpdater",
    summary: "Update the fleet, respecting blocks and windows; 200 is for a dry run",
    body: schemas.rolloutRequest.optional(),
    answers: { 200: schemas.errandOutcomes, 202: schemas.errandRun },
  },
  "POST /errands/force_deployment_updater": {
    id: "runForcedUpdater",
    summary: "Update the fleet despite blocks and windows; 200 is for a dry run",
    body: schemas.rolloutRequest.optional(),
    answers: { 200: schemas.errandOutcomes, 202: schemas.errandRun },
  },
  "GET /errands/runs": {
    id: "listRuns",
    summary: "List the runs, the newest first",
    answers: { 200: schemas.runSummary.array() },
  },
  "GET /errands/runs/{run}": {
    id: "getRun",
    summary: "Read a run, with each instance's outcome",
    answers: { 200: schemas.errandRun },
  },
  "GET /errands/runs/{run}/progress": {
    id: "getRunProgress",
    summary: "Poll a run",
    answers: { 200: schemas.runSummary },
  },
  "POST /errands/runs/{run}/cancel": {
    id: "cancelRun",
    summary: "Cancel a run",
    body: schemas.cancelRequest.optional(),
    answers: { 202: schemas.runSummary },
  },
  "POST /errands/templates-uploader": {
    id: "restoreTemplates",
    summary: "Go back to the templates in the folders",
    answers: { 200: schemas.restoredTemplates },
  },
  "GET /errands/orphan-deployments": {
    id: "listOrphans",
    summary: "List the deployments that belong to no instance",
    answers: { 200: schemas.orphanDeployment.array() },
  },
};

/** Under `/admin`, by topic. */
export const ADMIN_ROUTES: Record<string, Routes> = {
  instances: INSTANCES,
  nodes: NODES,
  policy: POLICY_ROUTES,
  sites: SITE_ROUTES,
  backups: ADMIN_BACKUP_ROUTES,
  fleet: FLEET,
  sources: SOURCES,
  errands: ERRANDS,
  notifications: NOTIFICATION_ROUTES,
};
