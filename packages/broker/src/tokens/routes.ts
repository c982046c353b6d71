import { loginLinkRequest } from "@howdah/contracts";
import { Router } from "express";
import { requestedBy } from "../admin/accept.ts";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { issueLink } from "./issue.ts";

/** Mounted under `/admin`. */
export function loginLinkRoutes(broker: Broker): Router {
  return Router().post("/login-links", async ({ body = {} }, response) => {
    response.status(201).json(await issueLink(broker, parseRequest("body", loginLinkRequest, body), requestedBy));
  });
}
