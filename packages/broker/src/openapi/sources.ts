import * as schemas from "@howdah/contracts";
import * as z from "zod";
import type { Routes } from "./route.ts";

export const SOURCE_ROUTES: Routes = {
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
