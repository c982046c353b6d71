// Health is asked of the nodes only while someone looks at the fleet. Brokers share the work through `asked_at`.
import { setTimeout as sleep } from "node:timers/promises";
import { describeError, healthOf } from "@howdah/contracts";
import type { Knex } from "knex";
import type { ArchiveDeps, HealthDeps } from "../../broker.ts";
import { storable } from "../../input.ts";
import { type Instance, instances, liveInstances, RUNNING_STATES } from "../../store/instances.ts";
import { checkInstance } from "../health/health.ts";
import { type Standing, standingInstances, standings } from "./summaries.ts";

interface Round {
  /** An instance that was asked less than this long ago is left out, unless it has changed since. */
  freshS: number;
  /** Between batches. */
  pauseMs: number;
  only?: string[] | undefined;
}

/** For the instances that are on show. */
const FRESH_S = 5;
/** For the others, so that a large fleet leaves the broker time for requests. */
const SWEEP: Round = { freshS: 300, pauseMs: 100 };
const BATCH = 25;
/** Up to this size all instances are checked at each look, so that totals and filters are exact. */
const SMALL_FLEET = 50;
/** A page does not wait longer for silent nodes. Their check goes on, and shows on the next. */
const PATIENCE_MS = 1000;

/** The brokers that are in a sweep, each known by its connection to the control database. */
const sweeping = new WeakSet<Knex>();

/** Checks all of a small fleet, and says whether it is one. */
export async function checkFleet(broker: HealthDeps): Promise<{ isSmall: boolean }> {
  const isSmall = (await liveInstances(broker.db).offset(SMALL_FLEET).first("deployment")) === undefined;
  if (isSmall) await checkHealth(broker);
  return { isSmall };
}

/** Checks these instances, or else all, unless that was just done. */
export async function checkHealth(broker: HealthDeps, only?: string[]): Promise<void> {
  await Promise.race([
    checkDue(broker, { freshS: FRESH_S, pauseMs: 0, only }),
    sleep(PATIENCE_MS, undefined, { ref: false }),
  ]);
}

/** Goes through the whole fleet in the background, once. */
export function sweepHealth(broker: HealthDeps): void {
  if (sweeping.has(broker.db)) return;
  sweeping.add(broker.db);
  void checkDue(broker, SWEEP).finally(() => sweeping.delete(broker.db));
}

/** Never rejects. The limit is fixed at the start, so that it ends however slow the nodes are. */
async function checkDue(broker: HealthDeps, { freshS, pauseMs, only }: Round): Promise<void> {
  const { db, closing, logger } = broker;
  try {
    const { rows } = await db.raw<{ rows: [{ now: Date }] }>("select now()");
    const before = new Date(rows[0].now.getTime() - freshS * 1000);
    for (;;) {
      const batch = await claim(db, before, only);
      await Promise.all(batch.map((instance) => check(broker, instance)));
      if (batch.length < BATCH) return;
      await sleep(pauseMs, undefined, { signal: closing });
    }
  } catch (error) {
    if (!closing.aborted) logger.warn(`Cannot check the fleet's health: ${describeError(error)}`);
  }
}

async function claim(db: Knex, before: Date, only?: string[]): Promise<Instance[]> {
  const due = standingInstances(db)
    .select("standings.deployment")
    .whereIn("state", RUNNING_STATES)
    .whereRaw("(asked_at < ? or asked_at < least(updated_at, now()))", [before])
    .orderBy("asked_at")
    .limit(BATCH)
    .forNoKeyUpdate("standings")
    .skipLocked();
  if (only) void due.whereRaw("standings.deployment = any(?)", [only]);
  const claimed = await standings(db)
    .whereRaw("deployment = any(array?)", [due])
    .update({ asked_at: db.fn.now() })
    .returning("deployment");
  if (claimed.length === 0) return [];
  return instances(db).whereRaw("deployment = any(?)", [claimed.map(({ deployment }) => deployment)]);
}

async function check(broker: ArchiveDeps, instance: Instance): Promise<void> {
  const { health, problems, warnings } = await judge(broker, instance);
  await standings(broker.db)
    .where({ deployment: instance.deployment })
    .update({
      health,
      problems: problems.map(storable),
      warnings: warnings.map(storable),
      checked_at: broker.db.fn.now(),
    });
}

async function judge(
  broker: ArchiveDeps,
  instance: Instance,
): Promise<Pick<Standing, "health" | "problems" | "warnings">> {
  try {
    const status = await checkInstance(broker, instance);
    return { health: healthOf(status), problems: status.problems, warnings: status.warnings ?? [] };
  } catch (error) {
    return { health: "unknown", problems: [`It cannot be checked: ${describeError(error)}`], warnings: [] };
  }
}
