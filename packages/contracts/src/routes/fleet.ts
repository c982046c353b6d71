// The operator API, under `/admin`: what concerns all instances.
import * as z from "zod";
import { instanceDrift } from "../admin.ts";
import { cancelRequest, errandOutcomes, errandRun, orphanDeployment, rolloutRequest, runSummary } from "../errands.ts";
import { fleetPage, fleetQuery } from "../fleet.ts";
import { nodeMetricsQuery, scrapeTarget } from "../monitoring.ts";
import { channelTest, notificationLog } from "../notifications.ts";
import {
  instanceCertificates,
  postgresAddition,
  release,
  restoredTemplates,
  runtimeConfigSummary,
  stemcellUpload,
  templateDetails,
  templateSummary,
  templateUpload,
  userFile,
} from "../sources.ts";
import { stemcell } from "../updates.ts";
import { PROMETHEUS_TEXT, type Routes } from "./route.ts";

export const FLEET_ROUTES = {
  "GET /fleet": {
    id: "queryFleet",
    summary: "Search, filter and page the instances, with health, versions, drift, block and window",
    query: fleetQuery,
    answers: { 200: fleetPage },
  },
  "GET /drift": {
    id: "listDrift",
    summary: "List the outdated instances",
    answers: { 200: instanceDrift.array() },
  },
  "GET /certificates": {
    id: "listCertificates",
    summary: "List all instances' certificates",
    answers: { 200: instanceCertificates.array() },
  },
  "GET /scrape-targets": {
    id: "listScrapeTargets",
    summary: "List the running instances for Prometheus's service discovery",
    answers: { 200: scrapeTarget.array() },
  },
  "GET /node-metrics": {
    id: "getNodeMetrics",
    summary: "Scrape all of an instance's nodes",
    query: nodeMetricsQuery,
    answers: { 200: PROMETHEUS_TEXT },
  },
} satisfies Routes;

export const SOURCE_ROUTES = {
  "GET /stemcells": { id: "listStemcells", summary: "List the stemcells", answers: { 200: stemcell.array() } },
  "POST /stemcells": {
    id: "uploadStemcell",
    summary: "Upload a stemcell",
    body: stemcellUpload,
    answers: { 201: stemcell },
  },
  "GET /releases": { id: "listReleases", summary: "List the releases", answers: { 200: release.array() } },
  "POST /releases": {
    id: "uploadRelease",
    summary: "Upload a release",
    body: { mediaType: "application/gzip" },
    answers: { 201: release },
  },
  "POST /releases/postgres": {
    id: "addPostgres",
    summary: "Offer an installation of PostgreSQL",
    body: postgresAddition,
    answers: { 201: release },
  },
  "GET /runtime-configs": {
    id: "listRuntimeConfigs",
    summary: "List the runtime configs",
    answers: { 200: runtimeConfigSummary.array() },
  },
  "PUT /runtime-configs/{name}": {
    id: "updateRuntimeConfig",
    summary: "Add or replace a runtime config",
    body: userFile,
    answers: { 200: runtimeConfigSummary },
  },
  "DELETE /runtime-configs/{name}": {
    id: "deleteRuntimeConfig",
    summary: "Delete a runtime config",
    answers: { 200: z.object({ name: z.string() }) },
  },
  "GET /templates": {
    id: "listTemplates",
    summary: "List the templates",
    answers: { 200: templateSummary.array() },
  },
  "GET /templates/{name}": {
    id: "getTemplate",
    summary: "Read a template's source",
    answers: { 200: templateDetails },
  },
  "PUT /templates/{name}": {
    id: "uploadTemplate",
    summary: "Add or replace a template",
    body: templateUpload,
    answers: { 200: templateSummary },
  },
} satisfies Routes;

export const ERRAND_ROUTES = {
  "POST /errands/deployment-updater": {
    id: "runUpdater",
    summary: "Update the fleet, respecting blocks and windows; 200 is for a dry run",
    body: rolloutRequest.optional(),
    answers: { 200: errandOutcomes, 202: errandRun },
  },
  "POST /errands/force_deployment_updater": {
    id: "runForcedUpdater",
    summary: "Update the fleet despite blocks and windows; 200 is for a dry run",
    body: rolloutRequest.optional(),
    answers: { 200: errandOutcomes, 202: errandRun },
  },
  "GET /errands/runs": {
    id: "listRuns",
    summary: "List the runs, the newest first",
    answers: { 200: runSummary.array() },
  },
  "GET /errands/runs/{run}": {
    id: "getRun",
    summary: "Read a run, with each instance's outcome",
    answers: { 200: errandRun },
  },
  "GET /errands/runs/{run}/progress": {
    id: "getRunProgress",
    summary: "Poll a run",
    answers: { 200: runSummary },
  },
  "POST /errands/runs/{run}/cancel": {
    id: "cancelRun",
    summary: "Cancel a run",
    body: cancelRequest.optional(),
    answers: { 202: runSummary },
  },
  "POST /errands/templates-uploader": {
    id: "restoreTemplates",
    summary: "Go back to the templates in the folders",
    answers: { 200: restoredTemplates },
  },
  "GET /errands/orphan-deployments": {
    id: "listOrphans",
    summary: "List the deployments that belong to no instance",
    answers: { 200: orphanDeployment.array() },
  },
} satisfies Routes;

export const NOTIFICATION_ROUTES = {
  "GET /notifications": {
    id: "listNotifications",
    summary: "List the control plane's latest 100 notifications, and how far each has come",
    answers: { 200: notificationLog },
  },
  "POST /notifications/test": {
    id: "testNotifications",
    summary: "Send a test notification on every channel, from the control plane",
    answers: { 200: channelTest.array() },
  },
  "GET /instances/{instance}/notifications": {
    id: "listNodeNotifications",
    summary: "List the nodes' latest notifications, and how far each has come",
    answers: { 200: notificationLog },
  },
  "POST /instances/{instance}/notifications/test": {
    id: "testNodeNotifications",
    summary: "Send a test notification on every channel, from every node",
    answers: { 200: channelTest.array() },
  },
} satisfies Routes;
