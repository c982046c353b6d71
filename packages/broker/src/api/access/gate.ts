// The dashboard's guards. They throw their refusals, so that the dashboard shows them as pages of its own.
import type { Request, RequestHandler, Response, Router } from "express";
import { checkIdentifier } from "../../input.ts";
import { type Instance, requireInstance } from "../../store/instances.ts";
import type { Grant } from "../../token-signer.ts";
import type { AuthContext } from "./auth-context.ts";
import { forbidden, isReading, unauthorized } from "./checks.ts";
import { userActor } from "./cloud-foundry/connect.ts";
import { beginLogin } from "./cloud-foundry/flow.ts";
import { noRole, readingRole } from "./cloud-foundry/permissions.ts";
import { readOwnForm } from "./forms.ts";
import { loginRoutes, NEW_LINK } from "./login-routes.ts";
import { loginsOf, type SessionLogin } from "./sessions.ts";

/** For all but GET and HEAD, the guards demand the right to change and the CSRF token, and read the form. */
export interface Gate {
  /** `/login`, `/callback` and `/logout`. */
  routes: Router;
  /** To mount at `/instances/:instance`. */
  instance: RequestHandler;
  operator: RequestHandler;
}

export interface Visitor {
  /** For the audit trail. */
  actor: string;
  name: string;
  isOperator: boolean;
  mayChange: boolean;
  /** To send as the field `_csrf`, or the header `X-CSRF-Token`. */
  csrfToken: string;
}

interface InstanceVisitor extends Visitor {
  instance: Instance;
}

const NOT_LOGGED_IN = "You are not logged in, or your login has expired.";

const admitted = new WeakMap<Request<object>, Visitor | InstanceVisitor>();

export function createGate(auth: AuthContext): Gate {
  return {
    routes: loginRoutes(auth),
    instance: guardInstance(auth),
    operator: guardFleet(auth),
  };
}

export function visitorOf(request: Request<object>): Visitor {
  const visitor = admitted.get(request);
  if (!visitor) throw new Error("A page is mounted without a guard.");
  return visitor;
}

export function instanceVisitorOf(request: Request<object>): InstanceVisitor {
  const visitor = admitted.get(request);
  if (!visitor || !("instance" in visitor)) throw new Error("An instance's page is mounted without its guard.");
  return visitor;
}

function guardFleet(auth: AuthContext): RequestHandler {
  return async (request, response, next) => {
    const logins = await loginsOf(auth.broker, request);
    if (logins.length === 0) throw unauthorized(NOT_LOGGED_IN, NEW_LINK);
    const link = linksAmong(logins).find(({ grant }) => grant.instance === null);
    if (!link) throw forbidden("This page is for the operator.", NEW_LINK);
    await admit(request, response, logins, holderOf(link));
    next();
  };
}

/** Another's instance is refused before it is looked up, so a login does not tell which ones exist. */
function guardInstance(auth: AuthContext): RequestHandler {
  return async (request, response, next) => {
    const id = checkIdentifier("instance id", String(request.params.instance));
    const logins = await loginsOf(auth.broker, request);
    const visitor = (await byLink(auth, logins, id)) ?? (await byRole(auth, logins, id, request));
    if (visitor) {
      await admit(request, response, logins, visitor);
      return next();
    }
    const { cloudFoundry } = auth;
    if (cloudFoundry && isPageLoad(request)) {
      return response.redirect(await beginLogin(auth.broker, cloudFoundry, request, response, id));
    }
    const hint = cloudFoundry ? "Open the instance's page again to log in." : NEW_LINK;
    if (linksAmong(logins).length > 0) throw forbidden("Your login link is for another instance.", hint);
    throw unauthorized(NOT_LOGGED_IN, hint);
  };
}

async function admit(request: Request, response: Response, logins: SessionLogin[], visitor: Visitor): Promise<void> {
  if (!isReading(request)) {
    if (!visitor.mayChange) throw forbidden("Your login link is read-only.", NEW_LINK);
    await readOwnForm(request, response, logins);
  }
  admitted.set(request, visitor);
}

/** Of the links that cover the instance, the one opened last counts. */
async function byLink({ broker }: AuthContext, logins: SessionLogin[], id: string): Promise<InstanceVisitor | null> {
  const links = linksAmong(logins).filter(({ grant }) => grant.instance === null || grant.instance.id === id);
  if (links.length === 0) return null;
  const instance = await requireInstance(broker.db, id);
  const link = links.find(({ grant }) => grant.instance === null || grant.instance.deployment === instance.deployment);
  return link ? { ...holderOf(link), instance } : null;
}

/** Null when Cloud Foundry has not logged this browser in, or no longer takes its token. */
async function byRole(
  auth: AuthContext,
  logins: SessionLogin[],
  id: string,
  request: Request,
): Promise<InstanceVisitor | null> {
  const login = logins.find(({ proof }) => proof.via === "cloud-foundry");
  if (!auth.cloudFoundry || login?.proof.via !== "cloud-foundry") return null;
  const { name, token } = login.proof;
  const permission = await auth.cloudFoundry.permission(token, id, isReading(request) ? "read" : "change");
  if (permission === "bad token") return null;
  if (permission === "none") throw noRole();
  const mayChange = permission === "manage";
  if (!mayChange && !isReading(request)) throw readingRole();
  const instance = await requireInstance(auth.broker.db, id);
  return { actor: userActor(name), name, isOperator: false, mayChange, csrfToken: login.csrfToken, instance };
}

interface OpenedLink {
  grant: Grant;
  csrfToken: string;
}

function linksAmong(logins: SessionLogin[]): OpenedLink[] {
  return logins.flatMap(({ proof, csrfToken }) => (proof.via === "link" ? [{ grant: proof.grant, csrfToken }] : []));
}

function holderOf({ grant, csrfToken }: OpenedLink): Visitor {
  const isOperator = grant.instance === null;
  return {
    actor: `${isOperator ? "operator, " : ""}link ${grant.id}`,
    name: isOperator ? "Operator" : "Developer",
    isOperator,
    mayChange: !grant.readOnly,
    csrfToken,
  };
}

/** A script's request cannot follow a redirect to UAA. */
function isPageLoad(request: Request): boolean {
  const isDocument = (request.get("Sec-Fetch-Dest") ?? "document") === "document";
  return isReading(request) && isDocument && request.accepts("html") !== false;
}
