import { HowdahError } from "@howdah/contracts";
import type { Request, RequestHandler } from "express";
import { type Instance, requireInstance } from "../../store/instances.ts";
import { claimsToBeOurs } from "../../token-signer.ts";
import type { AuthContext } from "../access/auth-context.ts";
import { forbidden, isReading, unauthorized } from "../access/checks.ts";
import { type CloudFoundry, userActor } from "../access/cloud-foundry/connect.ts";
import { claimsOf, nameIn, noRole, readingRole } from "../access/cloud-foundry/permissions.ts";

/** Whom a request comes from, and the one instance that it may touch. */
interface Access {
  instance: Instance;
  actor: string;
  readOnly: boolean;
}

type InstanceRequest = Request<{ instance: string }>;

const NEW_TOKEN = 'The operator issues one with "howdah token".';
const NEW_CF_TOKEN = 'Get one with "cf oauth-token".';

const granted = new WeakMap<Request<object>, Access>();

/** Another's instance is refused before it is looked up, so a token does not tell which ones exist. */
export function requireToken(auth: AuthContext): RequestHandler<{ instance: string }> {
  return async (request, response, next) => {
    // `cf oauth-token` prints the word "bearer" itself, so scripts often send it twice.
    const [, token] = /^(?:Bearer +){1,2}(\S+)$/i.exec(request.get("Authorization") ?? "") ?? [];
    try {
      granted.set(request, await admit(auth, request, token));
    } catch (error) {
      if (error instanceof HowdahError && error.code === "Unauthorized") {
        response.set("WWW-Authenticate", `Bearer realm="howdah"${token ? ', error="invalid_token"' : ""}`);
      }
      throw error;
    }
    next();
  };
}

export function accessOf(request: Request<object>): Access {
  const access = granted.get(request);
  if (!access) throw new Error("A public route is mounted without requireToken.");
  return access;
}

/** Whoever may only look at an instance gets no binding, and so must not get its data in another way. */
export function accessToData(request: Request<object>): Access {
  const access = accessOf(request);
  if (!access.readOnly) return access;
  throw forbidden("A read-only token does not open the data.", "Use a full token, or that of a space developer.");
}

async function admit(auth: AuthContext, request: InstanceRequest, token: string | undefined): Promise<Access> {
  const { cloudFoundry } = auth;
  if (!token) {
    const hint = cloudFoundry ? NEW_CF_TOKEN : NEW_TOKEN;
    throw unauthorized('This needs a token, sent as "Authorization: bearer TOKEN".', hint);
  }
  if (cloudFoundry && !claimsToBeOurs(token)) return admitUser(auth, cloudFoundry, request, token);
  return admitHolder(auth, request, token);
}

async function admitHolder(
  { broker, failures }: AuthContext,
  request: InstanceRequest,
  token: string,
): Promise<Access> {
  const grant = await broker.tokens.verify("api", token, new Date());
  if (grant === "expired") throw unauthorized("The token has expired.", NEW_TOKEN);
  if (grant === "invalid") throw failures.count(request, unauthorized("The token is not valid.", NEW_TOKEN));
  const wanted = request.params.instance;
  const instance = grant.instance?.id === wanted && (await requireInstance(broker.db, wanted));
  if (!instance || instance.deployment !== grant.instance?.deployment) {
    throw forbidden("The token is for another instance.", NEW_TOKEN);
  }
  if (grant.readOnly && !isReading(request)) throw forbidden("The token is read-only.", NEW_TOKEN);
  return { instance, actor: `token ${grant.id}`, readOnly: grant.readOnly };
}

async function admitUser(
  { broker, failures }: AuthContext,
  { permission, uaa }: CloudFoundry,
  request: InstanceRequest,
  token: string,
): Promise<Access> {
  const wanted = request.params.instance;
  // Past the limit, Cloud Controller is spared all but the tokens that UAA has really signed.
  const isWorthAsking = !failures.isExhausted(request) || (await uaa.hasSigned(token));
  const answer = isWorthAsking ? await permission(token, wanted, isReading(request) ? "read" : "change") : "bad token";
  if (answer === "bad token") {
    throw failures.count(request, unauthorized("The token is not valid, or has expired.", NEW_CF_TOKEN));
  }
  if (answer === "none") throw noRole();
  if (answer === "read" && !isReading(request)) throw readingRole();
  const actor = userActor(nameIn(claimsOf(token)));
  return { instance: await requireInstance(broker.db, wanted), actor, readOnly: answer === "read" };
}
