import express, { type Express, type Router } from "express";
import { adminRoutes } from "../admin/routes.ts";
import type { Broker } from "../broker.ts";
import { echoRequestIdentity, requireApiVersion } from "../osb/headers.ts";
import { osbRoutes } from "../osb/routes.ts";
import { requireToken } from "../public/access.ts";
import { publicRoutes } from "../public/routes.ts";
import { readJsonBody } from "./body.ts";
import { answerError, noSuchRoute } from "./errors.ts";
import { type Login, requireLogin } from "./login.ts";

export interface AppOptions {
  credentials: { broker: Login; operator: Login };
  /** Mounted under `/admin`, behind the operator's login. */
  adminRoutes: Router[];
}

/** No body is read before the caller has logged in. */
export function createApp(broker: Broker, { credentials, adminRoutes: moreAdminRoutes }: AppOptions): Express {
  const app = express().disable("x-powered-by").disable("etag");
  app.use((_request, response, next) => {
    response.set({ "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff" });
    next();
  });
  const asPlatform = requireLogin("broker", credentials.broker);
  app.use("/v2", echoRequestIdentity, asPlatform, requireApiVersion, readJsonBody, osbRoutes(broker));
  app.use("/v1/instances/:instance", requireToken(broker), readJsonBody, publicRoutes(broker));
  app.use(
    "/admin",
    requireLogin("operator", credentials.operator),
    readJsonBody,
    adminRoutes(broker),
    ...moreAdminRoutes,
  );
  app.use(noSuchRoute);
  app.use(answerError(broker.logger));
  return app;
}
