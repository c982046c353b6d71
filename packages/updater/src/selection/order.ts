// In which order, and how many at a time.
import { type Facts, isTroubled } from "./judge.ts";

/** Beyond any date in milliseconds that an instance could have. */
const AFTER_ALL_OTHERS = 1e14;

/**
 * The lowest goes first: the oldest instance. Those that failed before go last, since as canaries they would stop
 * every run. A number for each, rather than a comparison, lets the database keep the order.
 */
export function rankOf(facts: Facts): number {
  return facts.createdAt.getTime() + (isTroubled(facts) ? AFTER_ALL_OTHERS : 0);
}

/** How many more updates may begin. Until the canaries have succeeded, nothing but they may be under way. */
export function freeSlots(maxInParallel: number, canariesLeft: number, underWay: number): number {
  const limit = canariesLeft > 0 ? Math.min(canariesLeft, maxInParallel) : maxInParallel;
  return Math.max(0, limit - underWay);
}

/** When to come back to a busy instance: soon at first, and then ever more seldom. Null once its time is up. */
export function retryAt(busySince: Date, now: Date, timeoutMs: number): Date | null {
  const waitedMs = now.getTime() - busySince.getTime();
  if (waitedMs >= timeoutMs) return null;
  const pauseMs = Math.min(Math.max(waitedMs / 4, 500), 30_000, timeoutMs - waitedMs);
  return new Date(now.getTime() + pauseMs);
}
