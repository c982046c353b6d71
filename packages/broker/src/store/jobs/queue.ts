// The only file that knows BullMQ. A job carries the id of a row and nothing else, so losing or repeating one does no
// harm.
import { createHmac } from "node:crypto";
import { describeError } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import { createPostgresBackend, type Job, Queue, Worker } from "bullmq";
import { sessionConfig } from "../session-config.ts";
import { TAKEOVER_MS } from "./lock.ts";
import type { RedisAddress } from "./redis.ts";

export interface WakeQueue {
  readonly name: string;
  ready(): Promise<void>;
  /** Never rejects, and says whether the job was added. The sweep makes up for one that was not. */
  wake(id: string): Promise<boolean>;
  /** The ids whose jobs no worker has taken yet; null while the queue does not answer. */
  waiting(): Promise<Set<string> | null>;
  /** Resolves to a function that stops taking jobs. */
  consume(concurrency: number, handle: (id: string) => Promise<void>): Promise<() => Promise<void>>;
  close(): Promise<void>;
}

export interface Queues {
  open(name: string): WakeQueue;
  /** Closes every queue too. */
  close(): Promise<void>;
}

interface QueueOptions {
  databaseUrl: string;
  redis?: RedisAddress | null;
  takeoverMs?: number;
  logger: Logger;
}

type WakeJob = Job<{ id: string }>;
type Handler = (job: WakeJob) => Promise<void>;

/** What both of BullMQ's backends have in common. */
interface Part {
  on(event: "error", listener: (error: Error) => void): unknown;
  waitUntilReady(): Promise<unknown>;
  close(force?: boolean): Promise<void>;
}

interface Backend {
  queue(name: string): Part & Pick<Queue, "add" | "getWaiting">;
  worker(name: string, handle: Handler, concurrency: number): Part;
  close(): void;
}

const QUEUE = { defaultJobOptions: { removeOnComplete: true, removeOnFail: true } };
const WORKER = { runRetryDelay: 1000 };
const PATIENCE_MS = 2000;
const WARN_EVERY_MS = 60_000;

/** Jobs in Redis lie under a prefix made from `key`, so that several control planes can share one. */
export async function openQueues(options: QueueOptions, key: Buffer): Promise<Queues> {
  const warn = warnSparingly(options.logger);
  const backend = options.redis ? await inRedis(options.redis, key, warn) : inPostgres(options);
  const opened: WakeQueue[] = [];
  return {
    open(name) {
      const queue = openQueue(backend, name, warn);
      opened.push(queue);
      return queue;
    },
    async close() {
      await Promise.all(opened.map((queue) => queue.close())).finally(backend.close);
    },
  };
}

function openQueue(backend: Backend, name: string, warn: (error: unknown) => void): WakeQueue {
  const queue = backend.queue(name);
  queue.on("error", warn);
  const orNull = <T>(asking: Promise<T>): Promise<T | null> =>
    new Promise((resolve) => {
      const giveUp = (error: unknown): void => {
        warn(error);
        resolve(null);
      };
      const timer = setTimeout(giveUp, PATIENCE_MS, new Error("It does not answer."));
      void asking.then(resolve, giveUp).finally(() => clearTimeout(timer));
    });
  return {
    name,
    ready: async () => void (await queue.waitUntilReady()),
    wake: async (id) => (await orNull(queue.add(name, { id }))) !== null,
    waiting: () => orNull(queue.getWaiting().then((jobs) => new Set(jobs.map((job: WakeJob) => job.data.id)))),
    async consume(concurrency, handle) {
      const worker = backend.worker(name, (job) => handle(job.data.id), concurrency);
      worker.on("error", warn);
      await worker.waitUntilReady();
      return () => worker.close(true);
    },
    close: () => queue.close(),
  };
}

function inPostgres({ databaseUrl, takeoverMs = TAKEOVER_MS }: QueueOptions): Backend {
  const connection = {
    ...sessionConfig(databaseUrl, "howdah-queue"),
    idle_in_transaction_session_timeout: takeoverMs,
    max: 2,
    migrate: true,
  };
  return {
    queue: (name) => new Queue(name, { ...QUEUE, connection }, createPostgresBackend),
    worker: (name, handle, concurrency) =>
      new Worker(name, handle, { ...WORKER, connection, concurrency }, createPostgresBackend),
    close: () => {},
  };
}

async function inRedis(address: RedisAddress, key: Buffer, warn: (error: unknown) => void): Promise<Backend> {
  const { connectRedis } = await import("./redis.ts");
  const { impatient, patient, close } = await connectRedis(address, warn);
  const prefix = `howdah-${createHmac("sha256", key).update("howdah queue prefix").digest("hex").slice(0, 12)}`;
  return {
    queue: (name) => new Queue(name, { ...QUEUE, prefix, connection: impatient }),
    worker: (name, handle, concurrency) =>
      new Worker(name, handle, { ...WORKER, prefix, connection: patient, concurrency }),
    close,
  };
}

/** While a backend is down, each of its connections fails every second. */
function warnSparingly(logger: Logger): (error: unknown) => void {
  let quietUntilMs = 0;
  return (error) => {
    if (performance.now() < quietUntilMs) return;
    quietUntilMs = performance.now() + WARN_EVERY_MS;
    logger.warn(`Job queue: ${describeError(error)}`);
  };
}
