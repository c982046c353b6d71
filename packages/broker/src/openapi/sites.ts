import * as schemas from "@howdah/contracts";
import type { Routes } from "./route.ts";

export const SITE_ROUTES: Routes = {
  "GET /instances/{instance}/flip": {
    id: "proposeFlip",
    summary: "Read what a flip of the sites would do",
    answers: { 200: schemas.flipProposal },
  },
  "GET /instances/{instance}/flip/{site}": {
    id: "proposeFlipTo",
    summary: "Read what a flip to this site would do",
    answers: { 200: schemas.flipProposal },
  },
  "POST /instances/{instance}/flip": {
    id: "flipSite",
    summary: "Make the secondary site the primary one",
    body: schemas.flipRequest.optional(),
    answers: { 202: schemas.accepted },
  },
};
