import type { LogDeps, RunningWorker, SourceDeps } from "@howdah/broker";
import { repeat } from "@howdah/broker";
import { describeError } from "@howdah/contracts";
import type { Run } from "../runs/store.ts";
import type { Cron } from "./cron.ts";
import { beginScheduledRun } from "./ticks.ts";
import { doubtSchedules, releaseDueUpdates, reviewSchedules } from "./windows.ts";

const BEAT_MS = 1000;

export async function startClock(
  broker: SourceDeps & LogDeps,
  cron: Cron | null,
  wake: (run: Run) => Promise<void>,
): Promise<RunningWorker> {
  const { db, logger } = broker;
  const stopping = new AbortController();
  const { signal } = stopping;
  // Windows come before the schedule: a new run would keep a due one waiting.
  const duties = [
    () => reviewSchedules(broker, signal),
    async () => {
      for (const run of await releaseDueUpdates(db, new Date())) await wake(run);
    },
    async () => {
      const run = cron && (await beginScheduledRun(broker, cron, new Date()));
      if (run) await wake(run);
    },
  ];
  const warn = (error: unknown): void => {
    if (!signal.aborted) logger.warn(`Cannot look for errands that are due: ${describeError(error)}`);
  };
  await doubtSchedules(db);
  const beating = repeat(BEAT_MS, signal, async () => {
    for (const duty of duties) await duty().catch(warn);
  });
  return {
    async stop() {
      stopping.abort();
      await beating;
    },
  };
}
