import { dashboardPath, instanceVisitorOf, metricsOf, sendExport } from "@howdah/broker";
import { HowdahError } from "@howdah/contracts";
import { type Request, Router } from "express";
import { addDialog } from "../rendering/dialog.ts";
import { formOf } from "../rendering/form.ts";
import type { SendPage } from "../rendering/page.ts";
import { actionDialogs, actionsTab } from "./actions.ts";
import { activityTab } from "./activity.ts";
import { backupDialogs } from "./backup-dialogs.ts";
import { backupsTab } from "./backups.ts";
import { chartData } from "./charts.ts";
import { connectTab } from "./connect.ts";
import type { InstanceContext } from "./context.ts";
import { diagnosticDialogs, diagnosticTabs } from "./diagnostics.ts";
import { tabPage } from "./frame.ts";
import { importDialogs, importTab } from "./import.ts";
import { maintenanceDialogs } from "./maintenance-dialogs.ts";
import { overviewTab } from "./overview.ts";
import { updateDialog, updatesTab } from "./updates.ts";

const TABS = [overviewTab, connectTab, ...diagnosticTabs, updatesTab, backupsTab, importTab, activityTab, actionsTab];
const DIALOGS = [
  updateDialog,
  ...maintenanceDialogs,
  ...backupDialogs,
  ...importDialogs,
  ...actionDialogs,
  ...diagnosticDialogs,
];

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
  router.get("/export", (request, response) => {
    const { broker, instance, visitor } = contextOf(request);
    if (!visitor.mayChange) throw new HowdahError("refused", "Forbidden", "Read-only access does not open the data.");
    return sendExport(broker, { instance, actor: visitor.actor }, request, response);
  });
  return router;
}
