// Tokens are signed, not stored, so every broker with the same encryption key accepts them.
import { hkdfSync } from "node:crypto";
import { errors, jwtVerify, SignJWT } from "jose";
import * as z from "zod";

/** What a token allows. */
export interface Grant {
  tokenId: string;
  instanceId: string;
  /** An id may be used again after a delete; this is not. */
  deployment: string;
  readOnly: boolean;
}

export interface TokenSigner {
  sign(grant: Grant, expiresAt: Date): Promise<string>;
  verify(token: string, now: Date): Promise<Grant | "expired" | "invalid">;
}

const ALGORITHM = "HS256";
const AUDIENCE = "howdah/v1";

const claims = z.object({ jti: z.string(), sub: z.string(), deployment: z.string(), scope: z.enum(["read", "write"]) });

export function createTokenSigner(encryptionKey: Buffer): TokenSigner {
  const key = new Uint8Array(hkdfSync("sha256", encryptionKey, "", "howdah tokens", 32));
  return { sign: (grant, expiresAt) => sign(key, grant, expiresAt), verify: (token, now) => verify(key, token, now) };
}

function sign(key: Uint8Array, { tokenId, instanceId, deployment, readOnly }: Grant, expiresAt: Date): Promise<string> {
  return new SignJWT({ jti: tokenId, sub: instanceId, deployment, scope: readOnly ? "read" : "write" })
    .setProtectedHeader({ alg: ALGORITHM })
    .setAudience(AUDIENCE)
    .setExpirationTime(expiresAt)
    .sign(key);
}

async function verify(key: Uint8Array, token: string, now: Date): Promise<Grant | "expired" | "invalid"> {
  try {
    const rules = { algorithms: [ALGORITHM], audience: AUDIENCE, requiredClaims: ["exp"], currentDate: now };
    const { jti, sub, deployment, scope } = claims.parse((await jwtVerify(token, key, rules)).payload);
    return { tokenId: jti, instanceId: sub, deployment, readOnly: scope === "read" };
  } catch (error) {
    return error instanceof errors.JWTExpired ? "expired" : "invalid";
  }
}
