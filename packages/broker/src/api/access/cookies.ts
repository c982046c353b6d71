import { randomBytes } from "node:crypto";
import type { AccessSettings } from "@howdah/contracts";
import { parse } from "cookie";
import type { CookieOptions, Request, Response } from "express";
import { digest } from "./checks.ts";

/** A cookie that holds one `randomSecret`. */
interface SecretCookie {
  read(request: Request<object>): string | null;
  write(response: Response, secret: string, lifetimeMs: number): void;
  clear(response: Response): void;
}

export function randomSecret(): string {
  return randomBytes(32).toString("base64url");
}

function isSecure({ publicUrl }: AccessSettings): boolean {
  return publicUrl.startsWith("https:");
}

export function secretCookie(access: AccessSettings, purpose: "session" | "login"): SecretCookie {
  const secure = isSecure(access);
  // The prefix keeps apps on neighbouring domains from planting the cookie. Browsers ignore ports, so the suffix tells
  // two Howdahs on one host apart.
  const name = `${secure ? "__Host-" : ""}howdah-${purpose}-${digest(access.publicUrl).toString("hex", 0, 4)}`;
  // Not Strict, which would withhold it from whoever comes from UAA, or from a link on another site.
  const options: CookieOptions = { httpOnly: true, sameSite: "lax", secure, path: "/" };
  return {
    read(request) {
      const secret = parse(request.get("Cookie") ?? "")[name] ?? "";
      return /^[\w-]{43}$/.test(secret) ? secret : null;
    },
    write: (response, secret, lifetimeMs) => void response.cookie(name, secret, { ...options, maxAge: lifetimeMs }),
    clear: (response) => void response.clearCookie(name, options),
  };
}
