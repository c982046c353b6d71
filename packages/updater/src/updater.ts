import { type Broker, openQueue, type RunningWorker, startWorker } from "@howdah/broker";
import { Router } from "express";
import { DEPLOYMENT_UPDATER, updateFleet } from "./deployment-updater.ts";
import { beginRun, presentRun, unfinishedRuns } from "./runs.ts";

export interface Updater {
  /** For the broker's `adminRoutes`. */
  routes: Router;
  startWorker(): Promise<RunningWorker>;
  close(): Promise<void>;
}

export function openUpdater(broker: Broker): Updater {
  const { db } = broker;
  const queue = openQueue(broker, "updater");
  const routes = Router();

  routes.post(`/errands/${DEPLOYMENT_UPDATER}`, async (_request, response) => {
    const { id, isNew } = await beginRun(db, DEPLOYMENT_UPDATER);
    if (isNew) await queue.wake(id);
    response.status(202).json(await presentRun(db, id));
  });

  routes.get("/errands/runs/:run", async (request, response) => {
    response.json(await presentRun(db, request.params.run));
  });

  return {
    routes,
    startWorker: () =>
      startWorker(broker, {
        queue,
        concurrency: 1,
        unfinished: () => unfinishedRuns(db, DEPLOYMENT_UPDATER),
        run: (id, signal) => updateFleet(broker, id, signal),
      }),
    close: () => queue.close(),
  };
}
