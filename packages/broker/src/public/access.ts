import { HowdahError } from "@howdah/contracts";
import type { Request, RequestHandler } from "express";
import type { Broker } from "../broker.ts";
import { type Instance, requireInstance } from "../instances/store.ts";

/** Whom a request comes from, and the one instance that it may touch. */
export interface Access {
  instance: Instance;
  actor: string;
}

const READING = ["GET", "HEAD"];
const NEW_TOKEN = 'The operator issues one with "howdah token".';

const granted = new WeakMap<Request<object>, Access>();

/** Another's instance is refused before it is looked up, so a token does not tell which ones exist. */
export function requireToken({ db, tokens }: Broker): RequestHandler<{ instance: string }> {
  return async (request, response, next) => {
    const [, token = ""] = /^Bearer +(\S+)$/i.exec(request.get("Authorization") ?? "") ?? [];
    const grant = await tokens.verify(token, new Date());
    if (typeof grant === "string") {
      response.set("WWW-Authenticate", `Bearer realm="howdah"${token ? ', error="invalid_token"' : ""}`);
      const problem = grant === "expired" ? "The token has expired." : "The token is not valid.";
      const message = token ? problem : 'This needs a token, sent as "Authorization: bearer TOKEN".';
      throw new HowdahError("refused", "Unauthorized", message, { hint: NEW_TOKEN });
    }
    const instance = grant.instanceId === request.params.instance && (await requireInstance(db, grant.instanceId));
    if (!instance || instance.deployment !== grant.deployment) throw forbidden("The token is for another instance.");
    if (grant.readOnly && !READING.includes(request.method)) throw forbidden("The token is read-only.");
    granted.set(request, { instance, actor: `token ${grant.tokenId}` });
    next();
  };
}

export function accessOf(request: Request<object>): Access {
  const access = granted.get(request);
  if (!access) throw new Error("A public route is mounted without requireToken.");
  return access;
}

function forbidden(message: string): HowdahError {
  return new HowdahError("refused", "Forbidden", message, { hint: NEW_TOKEN });
}
