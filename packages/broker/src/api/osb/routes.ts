import { HowdahError } from "@howdah/contracts";
import { type ErrorRequestHandler, type RequestHandler, Router } from "express";
import type { Broker } from "../../broker.ts";
import { bindingRoutes } from "./bindings.ts";
import { catalog } from "./catalog.ts";
import { instanceRoutes } from "./instances.ts";

const DEFINED_REFUSALS = ["AsyncRequired", "ConcurrencyError", "MaintenanceInfoConflict"];

/** The Open Service Broker API 2.17. */
export function osbRoutes(broker: Broker, guards: RequestHandler[]): Router {
  return Router()
    .use(guards)
    .get("/catalog", async (_request, response) => {
      response.json(await catalog(broker));
    })
    .use(instanceRoutes(broker), bindingRoutes(broker), translateError);
}

const translateError: ErrorRequestHandler = (error: unknown, { method }, _response, next) => {
  if (!(error instanceof HowdahError)) return next(error);
  const { kind, code, message, hint } = error;
  if (method === "DELETE" && kind === "not-found") return next(new HowdahError(kind, "Gone", message));
  // Cloud Foundry takes any other 422 to a PUT for a half-made resource, and sends deletes after it.
  const misleading = method === "PUT" && kind === "refused" && !DEFINED_REFUSALS.includes(code);
  next(misleading ? new HowdahError("invalid", code, message, { hint }) : error);
};
