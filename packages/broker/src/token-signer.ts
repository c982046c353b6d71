// Tokens and login links are signed, not stored, so every broker with the same encryption key accepts them.
import { hkdfSync, randomBytes } from "node:crypto";
import { decodeJwt, errors, jwtVerify, SignJWT } from "jose";
import * as z from "zod";

/** What a token or a link allows. */
export const grant = z.object({
  id: z.string(),
  /** Null for the operator's link. An id may be used again after a delete; a deployment is not. */
  instance: z.object({ id: z.string(), deployment: z.string() }).nullable(),
  readOnly: z.boolean(),
});

export type Grant = z.infer<typeof grant>;

/** What is signed for one is worthless for the other. */
type Purpose = "api" | "login";

export interface TokenSigner {
  sign(purpose: Purpose, grant: Grant, expiresAt: Date): Promise<string>;
  verify(purpose: Purpose, token: string, now: Date): Promise<Grant | "expired" | "invalid">;
}

const ALGORITHM = "HS256";

const ISSUER = "howdah";

export function createTokenSigner(encryptionKey: Buffer): TokenSigner {
  const key = new Uint8Array(hkdfSync("sha256", encryptionKey, "", "howdah tokens", 32));
  return {
    sign: (purpose, granted, expiresAt) =>
      new SignJWT(granted)
        .setProtectedHeader({ alg: ALGORITHM })
        .setIssuer(ISSUER)
        .setAudience(purpose)
        .setExpirationTime(expiresAt)
        .sign(key),
    async verify(purpose, token, now) {
      try {
        const rules = { algorithms: [ALGORITHM], audience: purpose, requiredClaims: ["exp"], currentDate: now };
        return grant.parse((await jwtVerify(token, key, rules)).payload);
      } catch (error) {
        return error instanceof errors.JWTExpired ? "expired" : "invalid";
      }
    },
  };
}

export function newGrant(instance: Grant["instance"], readOnly: boolean): Grant {
  const id = randomBytes(6).toString("hex");
  return { id, instance: instance && { id: instance.id, deployment: instance.deployment }, readOnly };
}

/** A token's times are whole seconds. */
export function expiryAfter(seconds: number): Date {
  return new Date((Math.ceil(Date.now() / 1000) + seconds) * 1000);
}

/** Whether it claims to be Howdah's, rightly or not. Such a token is shown to no other system. */
export function claimsToBeOurs(token: string): boolean {
  try {
    return decodeJwt(token).iss === ISSUER;
  } catch {
    return false;
  }
}
