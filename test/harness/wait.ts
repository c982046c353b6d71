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

/** Polls an operation or an errand's run, and gives the first answer in which it is no longer in progress. */
export function untilEnded<T extends { state: string }>(
  what: string,
  poll: () => Promise<T>,
  timeoutMs?: number,
): Promise<T> {
  return eventually(`${what} to end`, () => poll().then((now) => now.state !== "in progress" && now), timeoutMs);
}
