import { HowdahError } from "@howdah/contracts";
import type { Request, RequestHandler } from "express";
import * as z from "zod";
import { quote } from "../../input.ts";

const OLDEST_MINOR = 13;
const REQUEST_IDENTITY = "X-Broker-API-Request-Identity";

/** Cloud Foundry names a user by id, Kubernetes by name. */
const identity = z.object({ user_id: z.string().optional(), username: z.string().optional() });

export const echoRequestIdentity: RequestHandler = (request, response, next) => {
  const id = request.get(REQUEST_IDENTITY);
  if (id) response.set(REQUEST_IDENTITY, id);
  next();
};

/** Minor versions only add to the API, so later ones are served too. */
export const requireApiVersion: RequestHandler = (request, _response, next) => {
  const version = request.get("X-Broker-API-Version");
  if (Number(/^2\.(\d{1,4})$/.exec(version ?? "")?.[1]) >= OLDEST_MINOR) return next();
  const problem = version === undefined ? "is missing" : `${quote(version)} is not supported`;
  throw new HowdahError("invalid", "UnsupportedApiVersion", `The header X-Broker-API-Version ${problem}.`, {
    hint: `Send 2.${OLDEST_MINOR} or a later 2.x, such as 2.17.`,
  });
};

/** Who asked, for the record. It grants nothing, so a header that cannot be read is passed over. */
export function requester(request: Request): string {
  const [platform = "", encoded = ""] = request.get("X-Broker-API-Originating-Identity")?.split(" ") ?? [];
  try {
    const { user_id, username } = identity.parse(JSON.parse(Buffer.from(encoded, "base64").toString()));
    return `platform ${quote(platform)}, user ${quote(user_id ?? username ?? "")}`;
  } catch {
    return "platform";
  }
}
