import { waitFor } from "../../packages/host/src/index.ts";

type NotYet = false | null | undefined;

/** Waits until `probe` gives something other than false, null or undefined. `what` completes "waiting for ...". */
export function eventually<T>(
  what: string,
  probe: () => T | NotYet | Promise<T | NotYet>,
  timeoutMs = 60_000,
): Promise<T> {
  return waitFor(probe, {
    timeoutMs,
    intervalMs: 50,
    onTimeout: () => new Error(`Gave up waiting for ${what} after ${timeoutMs} ms.`),
  });
}
