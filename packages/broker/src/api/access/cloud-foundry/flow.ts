// A browser's way to UAA and back. Nothing is stored meanwhile: `state` is sealed and carries what the return needs, and
// a cookie ties it to the browser. So several tabs can log in at once, and return to any broker.
import type { Request, Response } from "express";
import * as z from "zod";
import { dashboardPath } from "../../../addresses.ts";
import type { Broker, LoginDeps } from "../../../broker.ts";
import { isSameSecret, loginFailed } from "../checks.ts";
import { randomSecret, secretCookie } from "../cookies.ts";
import { logIn } from "../sessions.ts";
import type { CloudFoundry } from "./connect.ts";
import { START_AGAIN } from "./uaa.ts";

const PATIENCE_MS = 15 * 60_000;
const MAX_PAGE_CHARACTERS = 300;
const PLACE = "a login under way";

const pendingLogin = z.object({
  browser: z.string(),
  verifier: z.string(),
  instanceId: z.string(),
  /** What follows the instance's path. */
  page: z.string(),
  until: z.number(),
});
type PendingLogin = z.infer<typeof pendingLogin>;

/** Gives the address at UAA. `request.url` must be relative to the instance's path. */
export async function beginLogin(
  { vault, access }: Pick<Broker, "vault" | "access">,
  { uaa }: CloudFoundry,
  request: Request,
  response: Response,
  instanceId: string,
): Promise<string> {
  const cookie = secretCookie(access, "login");
  const browser = cookie.read(request) ?? randomSecret();
  const isKept = request.url.startsWith("/") && request.url.length <= MAX_PAGE_CHARACTERS;
  const page = isKept ? request.url.replace(/^\/(?=\?|$)/, "") : "";
  const verifier = randomSecret();
  const pending: PendingLogin = { browser, verifier, instanceId, page, until: Date.now() + PATIENCE_MS };
  const state = vault.seal(PLACE, JSON.stringify(pending)).toString("base64url");
  const url = await uaa.authorizationUrl({ state, verifier });
  cookie.write(response, browser, PATIENCE_MS);
  return url;
}

/** Gives the path of the page that was wanted. */
export async function finishLogin(
  broker: LoginDeps,
  { uaa, permission }: CloudFoundry,
  request: Request,
  response: Response,
): Promise<string> {
  const state = String(request.query.state);
  const { verifier, instanceId, page } = openState(broker, request, state);
  const query = request.originalUrl.replace(/^[^?]*\??/, "");
  const { name, token, lifetimeSeconds } = await uaa.redeem(query, { state, verifier });
  // Otherwise the page would send the browser to UAA again, without end.
  if (lifetimeSeconds === 0 || (await permission(token, instanceId, "change")) === "bad token") {
    const hint = "The operator should check the setting cloud_foundry.api_url, and the clocks.";
    throw loginFailed("Cloud Controller refuses the token that UAA has just issued.", hint);
  }
  await logIn(broker, request, response, { via: "cloud-foundry", name, token }, lifetimeSeconds);
  return dashboardPath(instanceId) + page;
}

function openState({ vault, access }: Pick<Broker, "vault" | "access">, request: Request, state: string): PendingLogin {
  let pending: PendingLogin;
  try {
    pending = pendingLogin.parse(JSON.parse(vault.open(PLACE, Buffer.from(state, "base64url"))));
  } catch {
    throw loginFailed("This login was not begun here.", START_AGAIN);
  }
  if (pending.until < Date.now()) throw loginFailed("The login took too long.", START_AGAIN);
  if (isSameSecret(secretCookie(access, "login").read(request) ?? "", pending.browser)) return pending;
  const hint = `Allow cookies, and open ${access.publicUrl}${dashboardPath(pending.instanceId)} again.`;
  throw loginFailed("This login was begun in another browser, or its cookie was lost.", hint);
}
