import { setTimeout as sleep } from "node:timers/promises";

interface WaitOptions {
  timeoutMs: number;
  intervalMs?: number;
  signal?: AbortSignal | undefined;
  /** The error to throw when time runs out. */
  onTimeout: () => Error | Promise<Error>;
}

/** Asks `probe` until it gives something other than false, null or undefined. An error from it ends the wait. */
export async function waitFor<T>(
  probe: () => T | false | null | undefined | Promise<T | false | null | undefined>,
  { timeoutMs, intervalMs = 25, signal, onTimeout }: WaitOptions,
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    signal?.throwIfAborted();
    const result = await probe();
    if (result !== false && result !== null && result !== undefined) return result;
    if (performance.now() >= deadline) throw await onTimeout();
    await sleep(intervalMs);
  }
}
