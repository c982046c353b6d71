import type { Broker } from "@howdah/broker";
import { table } from "@howdah/broker";
import { rolloutOptions } from "@howdah/contracts";
import { beginRun } from "../runs/begin.ts";
import type { Run } from "../runs/store.ts";
import { type Cron, isTickDue } from "./cron.ts";

/** Who has requested a scheduled run. */
export const SCHEDULE = "schedule";

/** A row of `errand_ticks`: up to when the schedule has been acted on. */
interface Tick {
  errand: string;
  tick: Date;
}

const errand = "deployment-updater";

const ticks = table<Tick>("errand_ticks");

/** Begins a run if a tick is due. Of several control planes, only the one that moves the stored time on does. */
export async function beginScheduledRun(
  broker: Pick<Broker, "db" | "logger" | "settings">,
  cron: Cron,
  now: Date,
): Promise<Run | undefined> {
  const { db, settings, logger } = broker;
  const last = await ticks(db).where({ errand }).first();
  if (!last) await ticks(db).insert({ errand, tick: now }).onConflict().ignore();
  if (!last || !isTickDue(cron, last.tick, now)) return undefined;
  return db.transaction(async (trx) => {
    if ((await ticks(trx).where(last).update({ tick: now })) === 0) return undefined;
    const { max_in_parallel, canaries } = settings.maintenance.errands;
    const run = await beginRun(trx, { errand, options: rolloutOptions.parse({ max_in_parallel, canaries }) }, SCHEDULE);
    if (!run) logger.info({ errand }, "A scheduled run is left out, because another is under way");
    return run;
  });
}
