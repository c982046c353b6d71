import { randomUUID } from "node:crypto";
import { type Asked, json, type Told } from "./exchange.ts";

export class FakeUaa {
  readonly clients = new Map<string, { secret: string; scopes: string[] }>();
  lifetimeS = 600;
  issued = 0;
  readonly #tokens = new Map<string, { scopes: string[]; expiresAtMs: number }>();

  answer({ method, path, headers, body }: Asked): Told {
    if (method !== "POST" || path !== "/oauth/token") return { status: 404 };
    if (headers["content-type"] !== "application/x-www-form-urlencoded") return { status: 415 };
    const [name = "", secret] = readBasic(headers.authorization).map(decodeURIComponent);
    const client = this.clients.get(name);
    if (!client || client.secret !== secret) return json({ error: "invalid_client" }, 401);
    if (body.toString() !== "grant_type=client_credentials") return json({ error: "unsupported_grant_type" }, 400);
    const access_token = randomUUID();
    this.issued += 1;
    this.#tokens.set(`bearer ${access_token}`, {
      scopes: client.scopes,
      expiresAtMs: Date.now() + this.lifetimeS * 1000,
    });
    return json({ access_token, token_type: "bearer", expires_in: this.lifetimeS, scope: client.scopes.join(" ") });
  }

  /** Null without a valid token. */
  scopesOf({ headers }: Asked): string[] | null {
    const token = this.#tokens.get(headers.authorization ?? "");
    return token && token.expiresAtMs > Date.now() ? token.scopes : null;
  }

  revokeTokens(): void {
    this.#tokens.clear();
  }
}

export function readBasic(authorization = ""): string[] {
  const text = Buffer.from(/^Basic (.+)/.exec(authorization)?.[1] ?? "", "base64").toString();
  return /^([^:]*):(.*)$/.exec(text)?.slice(1) ?? [];
}
