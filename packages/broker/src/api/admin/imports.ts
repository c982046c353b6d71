import { ADMIN_IMPORT_ROUTES } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { cancelImport, checkImport, cutOver, requireImport, startImport } from "../../features/imports/request.ts";
import { serve } from "../serve.ts";
import { instanceOf, requestedBy } from "./call.ts";

const OPERATOR = { requestedBy, isOperator: true };

export function importRoutes(broker: Broker): Router {
  const { db } = broker;
  return serve(ADMIN_IMPORT_ROUTES, {
    "POST /instances/{instance}/import/check": async (call) =>
      checkImport(broker, await instanceOf(db, call), call.body, OPERATOR),
    "POST /instances/{instance}/import": async (call) =>
      startImport(broker, await instanceOf(db, call), call.body, OPERATOR),
    "GET /instances/{instance}/import": async (call) => requireImport(broker, await instanceOf(db, call)),
    "POST /instances/{instance}/import/cutover": async (call) =>
      cutOver(broker, await instanceOf(db, call), requestedBy),
    "POST /instances/{instance}/import/cancel": async (call) =>
      cancelImport(broker, await instanceOf(db, call), requestedBy),
  });
}
