import { join } from "node:path";
import type { Broker, Gate } from "@howdah/broker";
import type { DashboardSettings } from "@howdah/contracts";
import type { Errands } from "@howdah/updater";
import { Router } from "express";
import { fleetRoutes } from "./fleet/routes.ts";
import { instanceRoutes } from "./instance/routes.ts";
import { FLEET, ROOT } from "./paths.ts";
import { loadAssets } from "./rendering/assets.ts";
import { noSuchPage, showError } from "./rendering/errors.ts";
import { securityHeaders } from "./rendering/headers.ts";
import { pageSender } from "./rendering/page.ts";
import { loadViews } from "./rendering/views.ts";

interface DashboardOptions {
  broker: Broker;
  errands: Errands;
  gate: Gate;
  settings: DashboardSettings;
  /** Where the build has put `views` and `assets`. */
  assetsDir: string;
}

/** To be mounted at `/dashboard`. Its files are read once, so that an upgrade does not change a running broker. */
export function createDashboard({ broker, errands, gate, settings, assetsDir }: DashboardOptions): Router {
  const assets = loadAssets(join(assetsDir, "assets"), `${ROOT}/assets`);
  const send = pageSender(loadViews(join(assetsDir, "views")), assets.urls);

  const router = Router();
  router.use(securityHeaders());
  router.get("/assets/:name", assets.serve);
  router.get("/", (_request, response) => response.redirect(FLEET));
  router.get("/logged-out", (_request, response) => send(response, { view: "logged-out", title: "Logged out" }));
  router.use(gate.routes);
  router.use("/instances/:instance", gate.instance, instanceRoutes({ broker, settings }, send));
  router.use("/fleet", gate.operator, fleetRoutes({ broker, errands }, send));
  router.use(noSuchPage);
  router.use(showError(broker, send));
  return router;
}
