// A real OpenID Connect server, set up as UAA is, beside a fake of the two routes of Cloud Controller that Howdah uses.
import { generateKeyPairSync, randomUUID, sign, verify } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:https";
import Provider from "oidc-provider";
import { privateCertificate } from "./certificates.ts";

const SCOPE = "cloud_controller_service_permissions.read";
const RESOURCE = "urn:cloud-controller";

export async function startCloudFoundry() {
  const { ca, certificate: cert, private_key: key } = await privateCertificate("127.0.0.1");
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  let uaa = null;
  const server = createServer({ cert, key }, (request, response) => {
    const isController = request.url === "/" || request.url.startsWith("/v3/");
    return isController ? answerAsController(request, response) : uaa(request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `https://127.0.0.1:${server.address().port}`;

  const foundation = {
    url,
    ca,
    /** Who logs in at UAA's form; null for someone who declines. */
    atKeyboard: null,
    /** By user, then by instance: "manage" or "read". */
    roles: {},
    /** Users whose tokens Cloud Controller no longer takes. */
    revoked: new Set(),
    /** Answers in Cloud Controller's place. */
    fault: null,
    /** Every token that Cloud Controller was shown. */
    shown: [],

    /** What `cf create-service-broker` does with the catalog's `dashboard_client`. */
    register(client) {
      uaa = createUaa(foundation, client, privateKey);
    },

    /** What `cf oauth-token` prints. */
    oauthToken(user_name, lifetimeSeconds = 600) {
      const claims = { user_name, jti: randomUUID(), exp: Math.floor(Date.now() / 1000) + lifetimeSeconds };
      const parts = [{ alg: "RS256", kid: "key-1" }, claims].map((part) => Buffer.from(JSON.stringify(part)));
      const signed = parts.map((part) => part.toString("base64url")).join(".");
      return `bearer ${signed}.${sign("sha256", Buffer.from(signed), privateKey).toString("base64url")}`;
    },

    close() {
      server.close().closeAllConnections();
    },
  };

  function answerAsController(request, response) {
    if (foundation.fault) return foundation.fault(response);
    const send = (status, body) => response.writeHead(status).end(JSON.stringify(body));
    if (request.url === "/") return send(200, { links: { login: { href: url }, uaa: { href: url } } });
    const [, instance] = /^\/v3\/service_instances\/([^/]+)\/permissions$/.exec(request.url) ?? [];
    const token = request.headers.authorization.replace("bearer ", "");
    foundation.shown.push(token);
    const user = userOf(token);
    if (!user || foundation.revoked.has(user)) return send(401, { errors: [{ title: "CF-InvalidAuthToken" }] });
    const isKnown = Object.values(foundation.roles).some((roles) => instance in roles);
    if (!isKnown) return send(404, { errors: [{ title: "CF-ResourceNotFound" }] });
    const role = foundation.roles[user]?.[instance];
    send(200, { manage: role === "manage", read: role !== undefined });
  }

  function userOf(token) {
    const [header, payload, signature = ""] = token.split(".");
    if (!verify("sha256", Buffer.from(`${header}.${payload}`), publicKey, Buffer.from(signature, "base64url"))) return;
    const { user_name, exp, scope = SCOPE } = JSON.parse(Buffer.from(payload, "base64url"));
    return exp > Date.now() / 1000 && scope.includes(SCOPE) && user_name;
  }

  return foundation;
}

function createUaa(foundation, { id, secret, redirect_uri }, privateKey) {
  const provider = new Provider(`${foundation.url}/oauth/token`, {
    clients: [{ client_id: id, client_secret: secret, redirect_uris: [redirect_uri] }],
    routes: { authorization: "/oauth/authorize", token: "/oauth/token", jwks: "/token_keys" },
    jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: "key-1" }] },
    cookies: { keys: [randomUUID()] },
    pkce: { required: () => true },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
    extraTokenClaims: (_context, token) => ({ user_name: token.accountId }),
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: {
        defaultResource: () => RESOURCE,
        useGrantedResource: () => true,
        getResourceServerInfo: () => ({ scope: SCOPE, accessTokenFormat: "jwt" }),
      },
    },
  });
  const serve = provider.callback();
  return async (request, response) => {
    if (request.url === "/oauth/token" && request.headers["x-cf-encoded-credentials"] !== "true") {
      // UAA in its compatibility mode would compare the encoded secret with the plain one.
      return response.writeHead(401).end();
    }
    if (!request.url.startsWith("/interaction/")) return serve(request, response);
    const accountId = foundation.atKeyboard;
    if (!accountId) return provider.interactionFinished(request, response, { error: "access_denied" });
    const grant = new provider.Grant({ accountId, clientId: id });
    grant.addOIDCScope("openid");
    grant.addResourceScope(RESOURCE, SCOPE);
    const result = { login: { accountId }, consent: { grantId: await grant.save() } };
    await provider.interactionFinished(request, response, result);
  };
}
