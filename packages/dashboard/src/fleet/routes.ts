import { visitorOf } from "@howdah/broker";
import { type Request, Router } from "express";
import { addDialog } from "../rendering/dialog.ts";
import { formOf } from "../rendering/form.ts";
import type { Page, SendPage } from "../rendering/page.ts";
import type { FleetContext } from "./context.ts";
import { dryRunPage, errandsPage, startDialog } from "./errands.ts";
import { hostDialogs, hostsPage } from "./hosts.ts";
import { instancesPage } from "./instances.ts";
import { cancelDialog, runPage } from "./runs.ts";

const PAGES: Record<string, (context: FleetContext) => Promise<Page>> = {
  "/": instancesPage,
  "/errands": errandsPage,
  "/errands/dry-run": dryRunPage,
  "/errands/runs/:run": runPage,
  "/hosts": hostsPage,
};

/** Mounted behind the gate, which lets only operators through. */
export function fleetRoutes(shared: Pick<FleetContext, "broker" | "errands">, send: SendPage): Router {
  const contextOf = (request: Request): FleetContext => ({
    ...shared,
    visitor: visitorOf(request),
    request,
    query: formOf(request.query),
  });

  const router = Router();
  for (const [path, pageOf] of Object.entries(PAGES)) {
    router.get(path, async (request, response) => {
      const context = contextOf(request);
      send(response, { ...(await pageOf(context)), visitor: context.visitor, heading: "fleet/heading" });
    });
  }
  for (const dialog of [startDialog, cancelDialog, ...hostDialogs]) addDialog(router, send, contextOf, dialog);
  return router;
}
