import * as schemas from "@howdah/contracts";
import type { Routes } from "./route.ts";

const ACCEPTED = { 202: schemas.accepted };

export const NODE_ROUTES: Routes = {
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
  "POST /instances/{instance}/remove-orphaned-files": {
    id: "removeOrphanedFiles",
    summary: "Remove the files that a crash or a failover has left without a table",
    answers: { 200: schemas.orphanRemoval },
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
