// What a backup and a verification share: they run beside operations, and give way to them.
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "@howdah/contracts";
import type { Knex } from "knex";
import type { Broker } from "../../broker.ts";
import { storable } from "../../input.ts";
import { assertRunning, type Instance, instances, isRunning, readInstance } from "../../store/instances.ts";
import { assertBackupsOn } from "./repository.ts";

type Ending<T> = { done: T } | { failure: string; disturbed: boolean };

const WATCH_MS = 500;

/**
 * Ends `work` when the instance is stopped or deleted. `disturbed` says that an operation overlapped it. The worker's
 * own stop is no failure: it is thrown on, and the job resumes.
 */
export async function runJob<T>(
  broker: Pick<Broker, "db" | "noBackups">,
  instance: Instance,
  lockSignal: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<Ending<T>> {
  const over = new AbortController();
  try {
    assertBackupsOn(broker);
    assertRunning(instance);
    void watch(broker.db, instance, over);
    return { done: await work(AbortSignal.any([lockSignal, over.signal])) };
  } catch (error) {
    lockSignal.throwIfAborted();
    const now = await readInstance(broker.db, instance.deployment);
    const failure = isRunning(now)
      ? describeError(error)
      : `The instance was ${now.state === "stopped" ? "stopped" : "deleted"} first.`;
    return { failure: storable(failure), disturbed: now.state === "updating" || now.updated_at > instance.updated_at };
  } finally {
    over.abort();
  }
}

async function watch(db: Knex, { deployment }: Instance, over: AbortController): Promise<void> {
  for (;;) {
    await sleep(WATCH_MS, undefined, { ref: false });
    if (over.signal.aborted) return;
    const now = await instances(db)
      .where({ deployment })
      .first("state")
      .catch(() => null);
    if (now && !isRunning(now)) over.abort();
  }
}
