import express, { type Express, type Router } from "express";
import { DASHBOARD } from "../access/addresses.ts";
import { type Login, requireLogin } from "../access/basic.ts";
import { connectCloudFoundry } from "../access/cloud-foundry/connect.ts";
import { countFailedLogins, type FailedLogins } from "../access/failed-logins.ts";
import { createGate, type Gate } from "../access/gate.ts";
import { adminRoutes } from "../admin/routes.ts";
import type { Broker } from "../broker.ts";
import { openRoutes, serveMetrics } from "../monitoring/routes.ts";
import { echoRequestIdentity, requireApiVersion } from "../osb/headers.ts";
import { osbRoutes } from "../osb/routes.ts";
import { requireToken } from "../public/access.ts";
import { hidePaths } from "../public/hide-paths.ts";
import { publicRoutes } from "../public/routes.ts";
import { loginLinkRoutes } from "../tokens/routes.ts";
import { readJsonBody } from "./body.ts";
import { answerError, noSuchRoute } from "./errors.ts";

export interface AppOptions {
  credentials: { broker: Login; operator: Login };
  /** Mounted under `/admin`, behind the operator's login. */
  adminRoutes: Router[];
  /** Mounted under `/dashboard`. It puts the gate's guards before its pages. */
  dashboard(gate: Gate): Router;
}

/** No body is read before the caller has logged in. */
export function createApp(broker: Broker, options: AppOptions): Express {
  const { access, logger } = broker;
  const failuresAt = (door: string): FailedLogins => countFailedLogins(door, access.failedLoginsPerMinute, logger);
  const cloudFoundry = connectCloudFoundry(access);
  const asPlatform = requireLogin("broker", options.credentials.broker, failuresAt("/v2"));
  const asOperator = requireLogin("operator", options.credentials.operator, failuresAt("/admin"));
  const asDeveloper = requireToken({ broker, cloudFoundry, failures: failuresAt("/v1") });
  const gate = createGate({ broker, cloudFoundry, failures: failuresAt(DASHBOARD) });

  const app = express().disable("x-powered-by").disable("etag").set("trust proxy", access.trustedProxies);
  app.use((_request, response, next) => {
    response.set({ "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff" });
    next();
  });
  // First, since platforms poll it far more often than anyone asks anything else.
  app.use("/v2", osbRoutes(broker, [echoRequestIdentity, asPlatform, requireApiVersion, readJsonBody]));
  app.use(openRoutes(broker));
  app.get("/metrics", asOperator, serveMetrics(broker));
  app.use("/v1/instances/:instance", asDeveloper, readJsonBody, publicRoutes(broker));
  app.use("/v1", answerError(logger, hidePaths));
  app.use("/admin", asOperator, readJsonBody, adminRoutes(broker), loginLinkRoutes(broker), ...options.adminRoutes);
  app.use(DASHBOARD, options.dashboard(gate));
  app.use(noSuchRoute);
  app.use(answerError(logger));
  return app;
}
