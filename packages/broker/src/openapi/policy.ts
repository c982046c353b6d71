import * as schemas from "@howdah/contracts";
import type { Routes } from "./route.ts";

export const POLICY_ROUTES: Routes = {
  "POST /instances/{instance}/pause": {
    id: "pauseFailover",
    summary: "Let no other node replace a primary that is lost",
    answers: { 200: schemas.policyChange },
  },
  "POST /instances/{instance}/resume": {
    id: "resumeFailover",
    summary: "End a pause",
    answers: { 200: schemas.policyChange },
  },
  "PUT /instances/{instance}/nodes/{node}/priority": {
    id: "setPriority",
    summary: "Set a node's promotion priority; null goes back to the manifest's",
    body: schemas.priorityRequest,
    answers: { 200: schemas.policyChange },
  },
  "POST /instances/{instance}/failover": {
    id: "failOver",
    summary: "Hold the election that the policy withholds, and wait for its winner",
    answers: { 200: schemas.failoverResult },
  },
  "GET /instances/{instance}/hooks": {
    id: "listHookRuns",
    summary: "List the latest runs of the hooks, with their output",
    answers: { 200: schemas.instanceHookRuns },
  },
};
