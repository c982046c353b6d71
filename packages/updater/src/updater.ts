import { type Broker, type RunningWorker, startWorker, type WakeQueue } from "@howdah/broker";
import { type RolloutErrand, rolloutErrand } from "@howdah/contracts";
import type { Router } from "express";
import { type Errands, openErrands } from "./errands.ts";
import { rollOut } from "./rollout/rollout.ts";
import { errandRoutes } from "./routes.ts";
import { errandMetrics } from "./runs/report.ts";
import { type Run, runs } from "./runs/store.ts";
import { startClock } from "./schedule/clock.ts";
import { checkCron } from "./schedule/cron.ts";

interface Updater {
  errands: Errands;
  /** For the broker's `adminRoutes`. */
  routes: Router;
  startWorker(): Promise<RunningWorker>;
  close(): Promise<void>;
}

export function openUpdater(broker: Broker): Updater {
  const { schedule, time_zone } = broker.settings.maintenance.errands;
  const cron = schedule === null ? null : { schedule, time_zone };
  if (cron) checkCron(cron);
  // A queue each, so that an urgent forced run never waits behind a routine one.
  const queues: Record<RolloutErrand, WakeQueue> = {
    "deployment-updater": broker.queues.open("updater"),
    force_deployment_updater: broker.queues.open("force-updater"),
  };
  const wake = async ({ errand, id }: Run): Promise<void> => void (await queues[errand].wake(id));
  const startErrandWorker = (errand: RolloutErrand): Promise<RunningWorker> =>
    startWorker(broker, {
      queue: queues[errand],
      concurrency: 1,
      unfinished: () => runs(broker.db).where({ errand, state: "in progress" }).pluck("id"),
      run: (id, signal) => rollOut(broker, id, signal),
    });

  const errands = openErrands(broker, wake);
  broker.collectors.push(() => errandMetrics(broker.db));

  return {
    errands,
    routes: errandRoutes(broker, errands),
    async startWorker() {
      const workers: RunningWorker[] = [];
      const stop = async (): Promise<void> => void (await Promise.all(workers.map((worker) => worker.stop())));
      try {
        for (const errand of rolloutErrand.options) workers.push(await startErrandWorker(errand));
        workers.push(await startClock(broker, cron, wake));
      } catch (error) {
        await stop();
        throw error;
      }
      return { stop };
    },
    close: async () => void (await Promise.all(Object.values(queues).map((queue) => queue.close()))),
  };
}
