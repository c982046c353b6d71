import * as schemas from "@howdah/contracts";
import type { Routes } from "./route.ts";

export const ERRAND_ROUTES: Routes = {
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
