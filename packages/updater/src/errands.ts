// What an operator can ask of the rollout errands, through the API or on the fleet page.

import type { LogDeps, SourceDeps } from "@howdah/broker";
import { parseRequest } from "@howdah/broker";
import type { BrokerSettings } from "@howdah/contracts";
import {
  type ErrandOutcomes,
  type ErrandRun,
  type RolloutErrand,
  type RolloutRequest,
  type RunSummary,
  rolloutRequest,
} from "@howdah/contracts";
import { dryRun } from "./rollout/dry-run.ts";
import { beginOrJoinRun } from "./runs/begin.ts";
import { cancelRun } from "./runs/end.ts";
import { presentRun, summarizeRun } from "./runs/report.ts";
import { type Run, requireRun, runs } from "./runs/store.ts";
import type { Rollout } from "./selection/select.ts";

export interface Errands {
  dryRun(errand: RolloutErrand, request: RolloutRequest): Promise<ErrandOutcomes>;
  /** Joins a run that is under way with the same options. */
  start(errand: RolloutErrand, request: RolloutRequest, requestedBy: string): Promise<RunSummary>;
  /** The newest first. */
  list(): Promise<RunSummary[]>;
  /** Reads one row, so it can be polled. */
  progress(runId: string): Promise<RunSummary>;
  read(runId: string): Promise<ErrandRun>;
  cancel(runId: string, requestedBy: string): Promise<RunSummary>;
}

const ONE_MOMENT = { isolationLevel: "repeatable read", readOnly: true } as const;

export function openErrands(broker: SourceDeps & LogDeps, wake: (run: Run) => Promise<void>): Errands {
  const { db, logger } = broker;
  return {
    dryRun: async (errand, request) => dryRun(broker, rolloutOf(broker.settings, errand, request)),
    async start(errand, request, requestedBy) {
      const rollout = rolloutOf(broker.settings, errand, request);
      const run = await beginOrJoinRun(db, rollout, requestedBy);
      logger.info({ ...rollout, run: run.id, requested_by: requestedBy }, "Errand requested");
      if (!run.selected) await wake(run);
      return summarizeRun(run);
    },
    list: async () => (await runs(db).orderBy("created_at", "desc")).map(summarizeRun),
    progress: async (id) => summarizeRun(await requireRun(db, id)),
    read: (id) => db.transaction(async (trx) => presentRun(trx, await requireRun(trx, id)), ONE_MOMENT),
    cancel: async (id, requestedBy) => summarizeRun(await cancelRun(db, id, requestedBy)),
  };
}

function rolloutOf(settings: BrokerSettings, errand: RolloutErrand, request: RolloutRequest): Rollout {
  const { by: _by, dry_run: _dryRun, ...asked } = parseRequest("options", rolloutRequest, request);
  const usual = settings.maintenance.errands;
  const { max_in_parallel = usual.max_in_parallel, canaries = usual.canaries } = asked;
  return { errand, options: { ...asked, max_in_parallel, canaries } };
}
