// The errands' part of the operator API. Its routes and bodies are listed in the contracts' errands.ts.
import { type Broker, parseRequest } from "@howdah/broker";
import { cancelRequest, rolloutErrand, rolloutRequest } from "@howdah/contracts";
import { Router } from "express";
import { findOrphans } from "./orphans.ts";
import { dryRun } from "./rollout/dry-run.ts";
import { beginOrJoinRun } from "./runs/begin.ts";
import { cancelRun } from "./runs/end.ts";
import { presentRun, summarizeRun } from "./runs/report.ts";
import { type Run, requireRun, runs } from "./runs/store.ts";

export function errandRoutes(broker: Broker, wake: (run: Run) => Promise<void>): Router {
  const { db, settings, logger } = broker;
  const router = Router();

  for (const errand of rolloutErrand.options) {
    router.post(`/errands/${errand}`, async (request, response) => {
      const { by, dry_run, ...asked } = parseRequest("body", rolloutRequest, request.body ?? {});
      const usual = settings.maintenance.errands;
      const options = {
        ...asked,
        max_in_parallel: asked.max_in_parallel ?? usual.max_in_parallel,
        canaries: asked.canaries ?? usual.canaries,
      };
      if (dry_run) return void response.json(await dryRun(broker, { errand, options }));
      const run = await beginOrJoinRun(db, { errand, options }, operator(by));
      logger.info({ errand, run: run.id, requested_by: operator(by), options }, "Errand requested");
      if (!run.selected) await wake(run);
      response.status(202).json(await presentRun(db, run));
    });
  }

  router.get("/errands/runs", async (_request, response) => {
    response.json((await runs(db).orderBy("created_at", "desc")).map(summarizeRun));
  });

  router.get("/errands/runs/:run", async (request, response) => {
    const read = { isolationLevel: "repeatable read", readOnly: true } as const;
    response.json(
      await db.transaction(async (trx) => presentRun(trx, await requireRun(trx, request.params.run)), read),
    );
  });

  router.get("/errands/runs/:run/progress", async (request, response) => {
    response.json(summarizeRun(await requireRun(db, request.params.run)));
  });

  router.post("/errands/runs/:run/cancel", async (request, response) => {
    const { by } = parseRequest("body", cancelRequest, request.body ?? {});
    response.status(202).json(summarizeRun(await cancelRun(db, request.params.run, operator(by))));
  });

  router.get("/errands/orphan-deployments", async (_request, response) => {
    response.json(await findOrphans(broker));
  });

  return router;
}

function operator(by: string | undefined): string {
  return by === undefined ? "operator" : `operator (${by})`;
}
