import { createHash, timingSafeEqual } from "node:crypto";
import type { RequestHandler } from "express";

export interface Login {
  username: string;
  password: string;
}

/** Basic auth. Digests are compared, so the time taken tells nothing of the login, not even its length. */
export function requireLogin(who: "broker" | "operator", { username, password }: Login): RequestHandler {
  const expected = digest(Buffer.from(`${username}:${password}`));
  return (request, response, next) => {
    const [, encoded = ""] = /^Basic +(\S+)$/i.exec(request.get("Authorization") ?? "") ?? [];
    if (timingSafeEqual(digest(Buffer.from(encoded, "base64")), expected)) return next();
    response
      .status(401)
      .set("WWW-Authenticate", `Basic realm="howdah ${who}", charset="UTF-8"`)
      .json({ error: "Unauthorized", description: `This needs the ${who}'s username and password, as basic auth.` });
  };
}

function digest(bytes: Buffer): Buffer {
  return createHash("sha256").update(bytes).digest();
}
