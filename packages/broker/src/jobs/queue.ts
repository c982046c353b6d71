// The only file that knows BullMQ and its backend. A job carries the id of a row and nothing else, so losing or
// repeating one does no harm.
import { describeError } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import { createPostgresBackend, type Job, Queue, Worker } from "bullmq";

export interface WakeQueue {
  readonly name: string;
  ready(): Promise<void>;
  /** Never rejects: the sweep makes up for a job that could not be added. */
  wake(id: string): Promise<void>;
  /** The ids whose jobs no worker has taken yet. */
  waiting(): Promise<Set<string>>;
  /** Resolves to a function that stops taking jobs. */
  consume(concurrency: number, handle: (id: string) => Promise<void>): Promise<() => Promise<void>>;
  close(): Promise<void>;
}

type WakeJob = Job<{ id: string }>;

export function openQueue({ databaseUrl, logger }: { databaseUrl: string; logger: Logger }, name: string): WakeQueue {
  const connection = { connectionString: databaseUrl, application_name: "howdah-queue", max: 2, migrate: true };
  const warn = (error: unknown): void => logger.warn({ queue: name }, `Job queue: ${describeError(error)}`);
  const defaultJobOptions = { removeOnComplete: true, removeOnFail: true };
  const queue = new Queue(name, { connection, defaultJobOptions }, createPostgresBackend).on("error", warn);
  return {
    name,
    ready: async () => void (await queue.waitUntilReady()),
    wake: (id) => queue.add(name, { id }).then(() => {}, warn),
    waiting: async () => new Set((await queue.getWaiting()).map((job: WakeJob) => job.data.id)),
    async consume(concurrency, handle) {
      const options = { connection, concurrency, runRetryDelay: 1000 };
      const worker = new Worker(name, (job: WakeJob) => handle(job.data.id), options, createPostgresBackend);
      await worker.on("error", warn).waitUntilReady();
      return () => worker.close(true);
    },
    close: () => queue.close(),
  };
}
