// Cloud Controller alone judges a user's token, and what the user may do with an instance.
import type { CloudFoundrySettings, HowdahError } from "@howdah/contracts";
import { decodeJwt } from "jose";
import { LRUCache } from "lru-cache";
import * as z from "zod";
import { digest, forbidden } from "../checks.ts";
import { type Fetch, unreachable } from "./transport.ts";

type Permission = "manage" | "read" | "none" | "bad token";

/** To read, a recent yes is enough. Each change is asked about afresh. */
export type AskPermission = (token: string, instanceId: string, wish: "read" | "change") => Promise<Permission>;

const MAX_REMEMBERED = 10_000;

const permissions = z.object({ manage: z.boolean(), read: z.boolean() });

const text = z.string().optional().catch(undefined);
const userClaims = z.object({
  user_name: text,
  client_id: text,
  sub: text,
  exp: z.number().optional().catch(undefined),
});
type UserClaims = z.infer<typeof userClaims>;

export function createPermissions({ apiUrl, recheckSeconds }: CloudFoundrySettings, fetch: Fetch): AskPermission {
  // The time runs from the question, and requests that come together share one.
  const recent = new LRUCache<string, Promise<Permission>>({ max: MAX_REMEMBERED, ttl: recheckSeconds * 1000 });
  return async (token, instanceId, wish) => {
    const key = `${digest(token).toString("base64")} ${instanceId}`;
    const hasExpired = (claimsOf(token).exp ?? Number.POSITIVE_INFINITY) * 1000 <= Date.now();
    const known = wish === "read" && !hasExpired ? recent.get(key) : undefined;
    if (known) return known;
    const asking = ask(apiUrl, fetch, token, instanceId);
    recent.set(key, asking);
    const permission = await asking.catch(() => null);
    if (permission !== "manage" && permission !== "read") recent.delete(key);
    return asking;
  };
}

async function ask(apiUrl: string, fetch: Fetch, token: string, instanceId: string): Promise<Permission> {
  // A URL would resolve these away, and so ask about something else.
  if (instanceId === "." || instanceId === "..") return "none";
  if (!/^[\w.~+/=-]+$/.test(token)) return "bad token";
  try {
    const url = `${apiUrl}/v3/service_instances/${encodeURIComponent(instanceId)}/permissions`;
    const answer = await fetch(url, { headers: { authorization: `bearer ${token}`, accept: "application/json" } });
    // With Cloud Controller down, its router answers 404 in its place.
    if (answer.headers.has("X-Cf-Routererror")) throw new Error("its router has no way to it");
    if (answer.status === 401) return "bad token";
    if (answer.status === 403 || answer.status === 404) return "none";
    if (answer.status !== 200) throw new Error(`HTTP ${answer.status}`);
    const { manage, read } = permissions.parse(await answer.json());
    if (manage) return "manage";
    return read ? "read" : "none";
  } catch (error) {
    throw unreachable("Cloud Controller", error);
  }
}

/** Unverified: believe them only once Cloud Controller or UAA has vouched for the token. */
export function claimsOf(token: string): UserClaims {
  try {
    return userClaims.parse(decodeJwt(token));
  } catch {
    return {};
  }
}

export function nameIn({ user_name, client_id, sub }: UserClaims): string {
  return user_name ?? sub ?? client_id ?? "unknown";
}

export function noRole(): HowdahError {
  return forbidden("Cloud Foundry gives you no access to this instance.", "Ask a manager of its space for a role.");
}

export function readingRole(): HowdahError {
  const hint = "Changes need the role of a space developer.";
  return forbidden("Cloud Foundry lets you look at this instance, but not change it.", hint);
}
