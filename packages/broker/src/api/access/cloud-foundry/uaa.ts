// The authorization-code flow against the UAA that Cloud Controller names.
import { type CloudFoundrySettings, HowdahError } from "@howdah/contracts";
import { createRemoteJWKSet, customFetch, type JWTVerifyGetKey, jwtVerify } from "jose";
import * as oidc from "openid-client";
import * as z from "zod";
import { loginFailed } from "../checks.ts";
import { claimsOf, nameIn } from "./permissions.ts";
import { type Fetch, unreachable } from "./transport.ts";

/** What ties the browser's return to the login that it began. */
interface Challenge {
  state: string;
  verifier: string;
}

interface UaaUser {
  name: string;
  token: string;
  lifetimeSeconds: number | undefined;
}

export interface Uaa {
  authorizationUrl(challenge: Challenge): Promise<string>;
  /** `query` is what UAA sent the browser back with. */
  redeem(query: string, challenge: Challenge): Promise<UaaUser>;
  /** Needs no request, once UAA's keys are known. */
  hasSigned(token: string): Promise<boolean>;
}

interface Discovered {
  client: oidc.Configuration;
  keys: JWTVerifyGetKey | null;
}

const SCOPE = "openid cloud_controller_service_permissions.read";
export const START_AGAIN = "Open the instance's dashboard address again.";

const link = z.object({ href: z.url() });
const root = z.object({ links: z.object({ login: link.nullish(), uaa: link }) });

/** Nothing is asked before the first login, so the broker starts while Cloud Foundry is down. */
export function createUaa(settings: CloudFoundrySettings, redirectUri: string, fetch: Fetch): Uaa {
  let discovering: Promise<Discovered> | undefined;
  const discovered = (): Promise<Discovered> => {
    discovering ??= discover(settings, fetch).catch((error: unknown) => {
      discovering = undefined;
      throw unreachable("UAA", error);
    });
    return discovering;
  };
  return {
    async authorizationUrl({ state, verifier }) {
      return oidc.buildAuthorizationUrl((await discovered()).client, {
        redirect_uri: redirectUri,
        scope: SCOPE,
        state,
        code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
        code_challenge_method: "S256",
      }).href;
    },
    async redeem(query, { state, verifier }) {
      const { client } = await discovered();
      const checks = { expectedState: state, pkceCodeVerifier: verifier };
      const tokens = await oidc
        .authorizationCodeGrant(client, new URL(`${redirectUri}?${query}`), checks)
        .catch((error: unknown) => Promise.reject(explain(error)));
      const name = nameIn({ ...claimsOf(tokens.id_token ?? ""), ...claimsOf(tokens.access_token) });
      return { name, token: tokens.access_token, lifetimeSeconds: tokens.expiresIn() };
    },
    async hasSigned(token) {
      const { keys } = await discovered();
      return keys !== null && jwtVerify(token, keys).then(Boolean, () => false);
    },
  };
}

async function discover({ apiUrl, clientId, clientSecret }: CloudFoundrySettings, fetch: Fetch): Promise<Discovered> {
  // UAA's issuer ends in /oauth/token. Naming the document itself spares the comparison with its address.
  const document = new URL(`${await findUaa(apiUrl, fetch)}/.well-known/openid-configuration`);
  const client = await oidc.discovery(document, clientId, undefined, oidc.ClientSecretBasic(clientSecret), {
    // Without this header, a UAA in its compatibility mode does not decode the id and the secret.
    [oidc.customFetch]: (url, { method, headers, body }) =>
      fetch(url, { method, headers: { ...headers, "x-cf-encoded-credentials": "true" }, body: body?.toString() }),
    execute: apiUrl.startsWith("http:") ? [oidc.allowInsecureRequests] : [],
  });
  const { jwks_uri } = client.serverMetadata();
  const keys = jwks_uri ? createRemoteJWKSet(new URL(jwks_uri), { [customFetch]: (url) => fetch(url, {}) }) : null;
  return { client, keys };
}

/** The login server is the same UAA, under the name at which browsers are already logged in. */
async function findUaa(apiUrl: string, fetch: Fetch): Promise<string> {
  try {
    const answer = await fetch(`${apiUrl}/`, { headers: { accept: "application/json" } });
    if (answer.status !== 200) throw new Error(`HTTP ${answer.status}`);
    const { login, uaa } = root.parse(await answer.json()).links;
    return (login ?? uaa).href.replace(/\/+$/, "");
  } catch (error) {
    throw unreachable("Cloud Controller", error);
  }
}

function explain(error: unknown): HowdahError {
  if (error instanceof oidc.AuthorizationResponseError) {
    // Anyone can write this address, so no sentence from it is shown.
    const code = /^[a-z_]{1,40}$/.test(error.error) ? error.error : "error";
    return loginFailed(
      `Cloud Foundry did not log you in (${code}).`,
      `${START_AGAIN} Grant the access that it asks for.`,
    );
  }
  const answered = error instanceof oidc.ResponseBodyError || error instanceof oidc.WWWAuthenticateChallengeError;
  if (answered && error.status === 401) {
    return new HowdahError(
      "unavailable",
      "DashboardClientRefused",
      "UAA refuses the dashboard's client id or secret.",
      {
        hint: 'The operator registers them with "cf update-service-broker".',
      },
    );
  }
  if (answered) return loginFailed("UAA refused the login's code, which may be used or too old.", START_AGAIN);
  if (error instanceof oidc.ClientError && /INVALID_RESPONSE|JWT_/.test(error.code ?? "")) {
    return loginFailed(`The answer from UAA does not hold up (${error.code}).`, START_AGAIN);
  }
  return unreachable("UAA", error);
}
