import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "@howdah/contracts";
import type { Knex } from "knex";
import type { Broker, LockDeps } from "../broker.ts";
import { readLocks, withLock } from "../store/jobs/lock.ts";
import type { WakeQueue } from "../store/jobs/queue.ts";

/** Work whose truth is in the control database, and which any worker can carry on with. */
export interface DurableWork {
  queue: WakeQueue;
  concurrency: number;
  /** The ids that have work left. */
  unfinished(): Promise<string[]>;
  /** Runs under the id's lock. If it throws, the sweep has it tried again. */
  run(id: string, signal: AbortSignal): Promise<void>;
}

export interface RunningWorker {
  /** Returns quickly; what was running resumes at the next start. */
  stop(): Promise<void>;
}

const SWEEP_MS = 1000;
const STOP_GRACE_MS = 3000;

export async function startWorker(
  broker: LockDeps & Pick<Broker, "db" | "logger">,
  work: DurableWork,
): Promise<RunningWorker> {
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const running = new Set<Promise<void>>();
  const run = async (id: string): Promise<void> => {
    const turn = runLocked(broker, work, id, signal);
    running.add(turn);
    await turn;
    running.delete(turn);
  };
  const runIfFree = (id: string): void => {
    if (running.size < work.concurrency) void run(id);
  };
  const stopConsuming = await work.queue.consume(work.concurrency, run);
  const sweeping = repeat(SWEEP_MS, signal, () =>
    sweep(broker.db, work, runIfFree).catch((error: unknown) => {
      broker.logger.warn({ queue: work.queue.name }, `Cannot look for lost jobs: ${describeError(error)}`);
    }),
  );
  return {
    async stop() {
      stopping.abort();
      await Promise.race([Promise.all([sweeping, ...running]), sleep(STOP_GRACE_MS, undefined, { ref: false })]);
      await stopConsuming();
    },
  };
}

/** Runs the work of one id, unless another worker is at it. Never rejects. */
export async function runLocked(
  broker: Pick<Broker, "databaseUrl" | "logger" | "takeoverMs">,
  work: DurableWork,
  id: string,
  signal: AbortSignal,
): Promise<void> {
  try {
    await withLock(broker, lockName(work.queue, id), signal, (held) => work.run(id, held));
  } catch (error) {
    if (signal.aborted) return;
    broker.logger.warn({ queue: work.queue.name, id }, `Interrupted, and will resume: ${describeError(error)}`);
  }
}

/** Runs other work under the lock that a queue's workers take for the id. Says whether it could. */
export async function tryLocked(
  broker: LockDeps,
  queue: WakeQueue,
  id: string,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<boolean> {
  let hasRun = false;
  await withLock(broker, lockName(queue, id), signal, (held) => {
    hasRun = true;
    return work(held);
  });
  return hasRun;
}

/** Runs `duty`, which must not reject, with a pause after each time, until `signal` aborts. */
export async function repeat(pauseMs: number, signal: AbortSignal, duty: () => Promise<void>): Promise<void> {
  while (!signal.aborted) {
    await duty();
    await sleep(pauseMs, undefined, { signal }).catch(() => {});
  }
}

/** Work that nobody has locked and no job waits for has lost its job, whatever the queue believes is running. */
async function sweep(db: Knex, work: DurableWork, runHere: (id: string) => void): Promise<void> {
  const unfinished = await work.unfinished();
  if (unfinished.length === 0) return;
  const waiting = await work.queue.waiting();
  const isLocked = await readLocks(db);
  for (const id of unfinished) {
    if (waiting?.has(id) || isLocked(lockName(work.queue, id))) continue;
    // A queue that is down or full holds nothing up: the lock is all that a turn needs.
    if (!waiting || !(await work.queue.wake(id))) runHere(id);
  }
}

function lockName(queue: WakeQueue, id: string): string {
  return `${queue.name}/${id}`;
}
