import { createHash, timingSafeEqual } from "node:crypto";
import { HowdahError } from "@howdah/contracts";

export function isReading({ method }: { method: string }): boolean {
  return method === "GET" || method === "HEAD";
}

/** Digests are compared, so the time taken tells nothing of the secret, not even its length. */
export function isSameSecret(given: string | Buffer, expected: string): boolean {
  return timingSafeEqual(digest(given), digest(expected));
}

export function digest(secret: string | Buffer): Buffer {
  return createHash("sha256").update(secret).digest();
}

export function unauthorized(message: string, hint?: string): HowdahError {
  return new HowdahError("refused", "Unauthorized", message, { hint });
}

export function forbidden(message: string, hint: string): HowdahError {
  return new HowdahError("refused", "Forbidden", message, { hint });
}

export function loginFailed(message: string, hint: string): HowdahError {
  return new HowdahError("refused", "LoginFailed", message, { hint });
}
