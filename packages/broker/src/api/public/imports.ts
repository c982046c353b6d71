import { PUBLIC_IMPORT_ROUTES } from "@howdah/contracts";
import type { Router } from "express";
import type { Broker } from "../../broker.ts";
import { forDevelopers } from "../../features/imports/describe.ts";
import { cancelImport, checkImport, cutOver, requireImport, startImport } from "../../features/imports/request.ts";
import { serve } from "../serve.ts";
import { accessOf } from "./access.ts";

/** Mounted beside `publicRoutes`. */
export function publicImportRoutes(broker: Broker): Router {
  return serve(PUBLIC_IMPORT_ROUTES, {
    "POST /import/check"({ request, body }) {
      const { instance, actor } = accessOf(request);
      return checkImport(broker, instance, body, { requestedBy: actor });
    },
    "POST /import"({ request, body }) {
      const { instance, actor } = accessOf(request);
      return startImport(broker, instance, body, { requestedBy: actor }).then(forDevelopers);
    },
    "GET /import": ({ request }) => requireImport(broker, accessOf(request).instance).then(forDevelopers),
    "POST /import/cutover"({ request }) {
      const { instance, actor } = accessOf(request);
      return cutOver(broker, instance, actor).then(forDevelopers);
    },
    "POST /import/cancel"({ request }) {
      const { instance, actor } = accessOf(request);
      return cancelImport(broker, instance, actor).then(forDevelopers);
    },
  });
}
