import * as schemas from "@howdah/contracts";
import { PROMETHEUS_TEXT, type Routes } from "./route.ts";

export const FLEET_ROUTES: Routes = {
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
