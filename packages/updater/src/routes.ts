// The errands' part of the operator API. Each route is described in the broker's openapi/errands.ts.
import { type Broker, parseRequest } from "@howdah/broker";
import { cancelRequest, rolloutErrand, rolloutRequest } from "@howdah/contracts";
import { Router } from "express";
import type { Errands } from "./errands.ts";
import { announceOrphans } from "./notifications.ts";
import { findOrphans } from "./orphans.ts";

export function errandRoutes(broker: Broker, errands: Errands): Router {
  const router = Router();

  for (const errand of rolloutErrand.options) {
    router.post(`/errands/${errand}`, async (request, response) => {
      const asked = parseRequest("body", rolloutRequest, request.body ?? {});
      if (asked.dry_run) return void response.json(await errands.dryRun(errand, asked));
      const { id } = await errands.start(errand, asked, operator(asked.by));
      response.status(202).json(await errands.read(id));
    });
  }

  router.get("/errands/runs", async (_request, response) => {
    response.json(await errands.list());
  });

  router.get("/errands/runs/:run", async (request, response) => {
    response.json(await errands.read(request.params.run));
  });

  router.get("/errands/runs/:run/progress", async (request, response) => {
    response.json(await errands.progress(request.params.run));
  });

  router.post("/errands/runs/:run/cancel", async (request, response) => {
    const { by } = parseRequest("body", cancelRequest, request.body ?? {});
    response.status(202).json(await errands.cancel(request.params.run, operator(by)));
  });

  router.get("/errands/orphan-deployments", async (_request, response) => {
    const orphans = await findOrphans(broker);
    await announceOrphans(broker, orphans);
    response.json(orphans);
  });

  return router;
}

function operator(by: string | undefined): string {
  return by === undefined ? "operator" : `operator (${by})`;
}
