// Advisory locks in the control database. PostgreSQL frees one the moment its holder dies, which is what lets another
// worker take over at once.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "@howdah/contracts";
import type { Knex } from "knex";
import type pg from "pg";
import { takeSession } from "./lock-sessions.ts";

const HEARTBEAT_MS = 1000;
const LOCK_NOT_AVAILABLE = "55P03";
/** By default, the database gives a silent holder's lock away after this. */
export const TAKEOVER_MS = 30_000;

/** Runs `work` under the lock, or does nothing if another keeps it. Losing the lock aborts `work`'s signal. */
export async function withLock(
  { databaseUrl, takeoverMs = TAKEOVER_MS }: { databaseUrl: string; takeoverMs?: number },
  name: string,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  // A holder that gets no answer gives up well before the database would give its lock away.
  const leaseMs = takeoverMs * 0.75;
  signal.throwIfAborted();
  const client = await takeSession(databaseUrl, { leaseMs, takeoverMs });
  const held = new AbortController();
  const lose = (cause: unknown): void => held.abort(new Error(`The lock on ${name} was lost.`, { cause }));
  const stop = (): void => held.abort(signal.reason);
  let lease: NodeJS.Timeout | undefined;
  client.on("error", lose);
  signal.addEventListener("abort", stop);
  try {
    signal.throwIfAborted();
    if (!(await acquire(client, name))) return;
    const renew = async (): Promise<void> => {
      const askedAtMs = performance.now();
      await client.query("select 1");
      // A timer, because after a freeze it is overdue, and runs before the work gets far.
      clearTimeout(lease);
      if (!held.signal.aborted) lease = setTimeout(lose, askedAtMs + leaseMs - performance.now());
    };
    await renew();
    keepAlive(renew, held.signal).catch(lose);
    await work(held.signal);
  } finally {
    signal.removeEventListener("abort", stop);
    const wasHeld = !held.signal.aborted;
    held.abort();
    clearTimeout(lease);
    // A session that is in any doubt is closed instead, which frees its lock too.
    const isFree = wasHeld && (await client.query("select pg_advisory_unlock_all()").then(Boolean, () => false));
    if (isFree) client.off("error", lose);
    client.release(!isFree);
  }
}

export async function lockUntilCommit(trx: Knex.Transaction, name: string): Promise<void> {
  await trx.raw("select pg_advisory_xact_lock(?, ?)", lockKey(name));
}

/** For a transaction that waits on something else, which the database would otherwise take for a frozen process's. */
export async function keepingAlive<T>(trx: Knex.Transaction, work: Promise<T>): Promise<T> {
  const over = new AbortController();
  keepAlive(() => trx.raw("select 1"), over.signal).catch(() => {});
  return work.finally(() => over.abort());
}

/** Tells for any name whether its lock was held at the time of the call. */
export async function readLocks(db: Knex): Promise<(name: string) => boolean> {
  const { rows } = await db.raw<{ rows: { key: string }[] }>(`
    select classid || ',' || objid as key from pg_locks
    where locktype = 'advisory' and objsubid = 2 and granted
      and database = (select oid from pg_database where datname = current_database())`);
  const held = new Set(rows.map(({ key }) => key));
  return (name) => held.has(lockKey(name).join(","));
}

async function acquire(client: pg.PoolClient, name: string): Promise<boolean> {
  try {
    await client.query("select pg_advisory_lock($1, $2)", lockKey(name));
    return true;
  } catch (error) {
    if (errorCode(error) === LOCK_NOT_AVAILABLE) return false;
    throw error;
  }
}

async function keepAlive(beat: () => PromiseLike<unknown>, signal: AbortSignal): Promise<never> {
  for (;;) {
    await sleep(HEARTBEAT_MS, undefined, { signal });
    await beat();
  }
}

/** Two positive integers, which `pg_locks` shows unchanged. */
function lockKey(name: string): [number, number] {
  const digest = createHash("sha256").update(`howdah ${name}`).digest();
  return [digest.readUInt32BE(0) >>> 1, digest.readUInt32BE(4) >>> 1];
}
