import type { RequestHandler } from "express";
import { isSameSecret, unauthorized } from "./checks.ts";
import type { FailedLogins } from "./failed-logins.ts";

export interface Login {
  username: string;
  password: string;
}

export function requireLogin(who: "broker" | "operator", login: Login, failures: FailedLogins): RequestHandler {
  return (request, response, next) => {
    const [, encoded = ""] = /^Basic +(\S+)$/i.exec(request.get("Authorization") ?? "") ?? [];
    if (isSameSecret(Buffer.from(encoded, "base64"), `${login.username}:${login.password}`)) return next();
    response.set("WWW-Authenticate", `Basic realm="howdah ${who}", charset="UTF-8"`);
    const refusal = unauthorized(`This needs the ${who}'s username and password, as basic auth.`);
    // Many clients first ask without a login, to learn which kind is wanted.
    throw encoded ? failures.count(request, refusal) : refusal;
  };
}
