import { HowdahError } from "@howdah/contracts";
import * as z from "zod";
import type { Call, Reply, Server } from "./http.ts";

export interface Credentials {
  client: string;
  secret: string;
}

export interface Grant {
  authorization: string;
  scopes: string[];
  /** By `Date.now()`, which goes on while a process is frozen. */
  renewAtMs: number;
}

/** Gives a grant that is valid as far as is known, and never the one that was `refused`, if there can be another. */
export type Login = (refused?: Grant) => Promise<Grant>;

const token = z.object({
  access_token: z.string().regex(/^[\x21-\x7e]+$/),
  token_type: z.string().regex(/^\w+$/),
  expires_in: z.number(),
  scope: z.string().default(""),
});
/** Of a token's life. */
const RENEW_AFTER = 0.8;

export function basicLogin({ client, secret }: Credentials): Login {
  const grant = { authorization: basic(client, secret), scopes: [], renewAtMs: Number.POSITIVE_INFINITY };
  return async () => grant;
}

/** Callers that need a new token at the same time share one request. */
export function uaaLogin(uaa: Server, credentials: Credentials): Login {
  let held: Grant | undefined;
  let asking: Promise<Grant> | undefined;
  return async (refused) => {
    if (held && held !== refused && Date.now() < held.renewAtMs) return held;
    asking ??= askForToken(uaa, credentials).finally(() => {
      asking = undefined;
    });
    held = await asking;
    return held;
  };
}

/** A token can be revoked before its time, so a 401 gets one more try with a new one. */
export async function sendAs(login: Login, server: Server, call: Call): Promise<Reply> {
  const send = ({ authorization }: Grant): Promise<Reply> =>
    server.send({ ...call, headers: { ...call.headers, authorization } });
  const first = await login();
  const reply = await send(first);
  if (reply.status !== 401) return reply;
  const second = await login(first);
  return second === first ? reply : send(second);
}

export function loginRefused(message: string, hint: string): HowdahError {
  // Not "refused": nothing is wrong with the request of whoever waits for this.
  return new HowdahError("unavailable", "DirectorLogin", message, { hint });
}

async function askForToken(uaa: Server, { client, secret }: Credentials): Promise<Grant> {
  const askedAtMs = Date.now();
  const reply = await uaa.send({
    method: "POST",
    path: "/oauth/token",
    headers: {
      // OAuth has both parts form-encoded first.
      authorization: basic(encodeURIComponent(client), encodeURIComponent(secret)),
      accept: "application/json",
      "content-type": "application/x-www-form-urlencoded",
    },
    body: "grant_type=client_credentials",
  });
  if (reply.status === 400 || reply.status === 401) {
    const hint = "The operator should check its secret, and that it has the grant type client_credentials.";
    throw loginRefused(`${uaa.name} does not accept the client ${client}.`, hint);
  }
  const { token_type, access_token, expires_in, scope } = uaa.read(reply, token);
  const renewAtMs = askedAtMs + expires_in * 1000 * RENEW_AFTER;
  return { authorization: `${token_type} ${access_token}`, scopes: scope.split(" "), renewAtMs };
}

function basic(name: string, password: string): string {
  return `Basic ${Buffer.from(`${name}:${password}`).toString("base64")}`;
}
