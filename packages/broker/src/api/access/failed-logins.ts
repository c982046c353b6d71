// Only a login that has already failed is counted or refused, so nobody can lock out a right one, even from behind the
// same proxy. The counts stay in this process: strangers must not be able to make the control database write.
import { HowdahError } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import type { Request } from "express";
import { LRUCache } from "lru-cache";

const WINDOW_MS = 60_000;
const MAX_ADDRESSES = 10_000;

type Attempt = Pick<Request, "ip" | "res">;

export interface FailedLogins {
  isExhausted(request: Attempt): boolean;
  /** Counts a failure, and gives the error to answer with: `refusal`, or past the limit a request to wait. */
  count(request: Attempt, refusal: HowdahError): HowdahError;
}

/** `entrance` names the API in the log. */
export function countFailedLogins(entrance: string, perMinute: number, logger: Logger): FailedLogins {
  const counts = new LRUCache<string, number>({ max: MAX_ADDRESSES, ttl: WINDOW_MS, noUpdateTTL: true });
  return {
    isExhausted: ({ ip = "" }) => (counts.get(ip) ?? 0) >= perMinute,
    count({ ip = "", res }, refusal) {
      const failures = (counts.get(ip) ?? 0) + 1;
      counts.set(ip, failures);
      if (failures <= perMinute) return refusal;
      if (failures === perMinute + 1) logger.warn({ entrance, address: ip }, "Too many logins fail from one address");
      const seconds = Math.max(1, Math.ceil(counts.getRemainingTTL(ip) / 1000));
      res?.set("Retry-After", String(seconds));
      return new HowdahError("refused", "TooManyFailedLogins", "Too many logins have failed from this address.", {
        hint: `This one is wrong too. Correct it, or wait ${seconds} s to be told why.`,
      });
    },
  };
}
