import { randomBytes } from "node:crypto";
import type { IssuedToken, TokenRequest } from "@howdah/contracts";
import type { Broker } from "../broker.ts";
import { recordEvent } from "../events/store.ts";
import type { Instance } from "../instances/store.ts";

export async function issueToken(
  { db, tokens }: Broker,
  { id, deployment }: Instance,
  { read_only, ttl_seconds }: TokenRequest,
  actor: string,
): Promise<IssuedToken> {
  const tokenId = randomBytes(6).toString("hex");
  // A token's times are whole seconds.
  const expiresAt = new Date((Math.ceil(Date.now() / 1000) + ttl_seconds) * 1000);
  const token = await tokens.sign({ tokenId, instanceId: id, deployment, readOnly: read_only }, expiresAt);
  const expires_at = expiresAt.toISOString();
  const detail = `${read_only ? "Read-only token" : "Token"} ${tokenId}, valid until ${expires_at}.`;
  await recordEvent(db, { deployment, actor, action: "issue-token", outcome: "succeeded", detail });
  return { token, token_id: tokenId, instance_id: id, read_only, expires_at };
}
