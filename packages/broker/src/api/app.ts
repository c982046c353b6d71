import express, { type Express, type Router } from "express";
import { DASHBOARD } from "../addresses.ts";
import type { Broker } from "../broker.ts";
import { hidePaths } from "../features/hide-paths.ts";
import { type Login, requireLogin } from "./access/basic.ts";
import { connectCloudFoundry } from "./access/cloud-foundry/connect.ts";
import { countFailedLogins, type FailedLogins } from "./access/failed-logins.ts";
import { createGate, type Gate } from "./access/gate.ts";
import { backupRoutes } from "./admin/backups.ts";
import { diagnosticRoutes } from "./admin/diagnostics.ts";
import { fleetRoutes, notificationRoutes } from "./admin/fleet.ts";
import { hostRoutes } from "./admin/hosts.ts";
import { importRoutes } from "./admin/imports.ts";
import { instanceRoutes } from "./admin/instances.ts";
import { nodeRoutes, policyRoutes, siteRoutes } from "./admin/nodes.ts";
import { sourceRoutes } from "./admin/sources.ts";
import { readJsonBody } from "./body.ts";
import { answerError, noSuchRoute } from "./errors.ts";
import { openRoutes, serveMetrics } from "./open-routes.ts";
import { echoRequestIdentity, requireApiVersion } from "./osb/headers.ts";
import { osbRoutes } from "./osb/routes.ts";
import { requireToken } from "./public/access.ts";
import { publicDiagnosticRoutes } from "./public/diagnostics.ts";
import { publicImportRoutes } from "./public/imports.ts";
import { publicRoutes } from "./public/routes.ts";

const PUBLIC_TOPICS = [publicRoutes, publicDiagnosticRoutes, publicImportRoutes];

const ADMIN_TOPICS = [
  instanceRoutes,
  nodeRoutes,
  diagnosticRoutes,
  policyRoutes,
  siteRoutes,
  hostRoutes,
  backupRoutes,
  importRoutes,
  fleetRoutes,
  sourceRoutes,
  notificationRoutes,
];

interface AppOptions {
  credentials: { broker: Login; operator: Login };
  /** Mounted under `/admin`, behind the operator's login. */
  adminRoutes: Router[];
  /** Mounted under `/dashboard`. It puts the gate's guards before its pages. */
  dashboard(gate: Gate): Router;
}

/** No body is read before the caller has logged in. */
export function createApp(broker: Broker, options: AppOptions): Express {
  const { access, logger } = broker;
  const failuresAt = (entrance: string): FailedLogins =>
    countFailedLogins(entrance, access.failedLoginsPerMinute, logger);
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
  app.use("/v1/instances/:instance", asDeveloper, readJsonBody, ...PUBLIC_TOPICS.map((routes) => routes(broker)));
  app.use("/v1", answerError(logger, hidePaths));
  app.use("/admin", asOperator, readJsonBody, ...ADMIN_TOPICS.map((routes) => routes(broker)), ...options.adminRoutes);
  app.use(DASHBOARD, options.dashboard(gate));
  app.use(noSuchRoute);
  app.use(answerError(logger));
  return app;
}
