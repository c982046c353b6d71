import { dashboardPath, instanceVisitorOf, metricsOf } from "@howdah/broker";
import { type Request, Router } from "express";
import { addDialog } from "../rendering/dialog.ts";
import { formOf } from "../rendering/form.ts";
import type { SendPage } from "../rendering/page.ts";
import { actionDialogs, actionsTab } from "./actions.ts";
import { activityTab } from "./activity.ts";
import { chartData } from "./charts.ts";
import type { InstanceContext } from "./context.ts";
import { tabPage } from "./frame.ts";
import { maintenanceDialogs } from "./maintenance-dialogs.ts";
import { overviewTab } from "./overview.ts";
import { updateDialog, updatesTab } from "./updates.ts";

const TABS = [overviewTab, updatesTab, activityTab, actionsTab];
const DIALOGS = [updateDialog, ...maintenanceDialogs, ...actionDialogs];

/** Mounted behind the gate, which has found the instance and checked the visitor. */
export function instanceRoutes(shared: Pick<InstanceContext, "broker" | "settings">, send: SendPage): Router {
  const contextOf = (request: Request): InstanceContext => {
    const { instance, ...visitor } = instanceVisitorOf(request);
    const { id, name } = instance;
    return { ...shared, instance, visitor, name: name ?? id, base: dashboardPath(id), query: formOf(request.query) };
  };

  const router = Router();
  for (const tab of TABS) {
    router.get(tab.path || "/", async (request, response) => {
      send(response, await tabPage(contextOf(request), tab, TABS));
    });
  }
  for (const dialog of DIALOGS) addDialog(router, send, contextOf, dialog);
  router.get("/charts", async (request, response) => {
    response.json(chartData(await metricsOf(shared.broker, contextOf(request).instance)));
  });
  return router;
}
