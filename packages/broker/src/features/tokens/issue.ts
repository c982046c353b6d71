import type { IssuedToken, LoginLink, LoginLinkRequest, TokenRequest } from "@howdah/contracts";
import { DASHBOARD } from "../../addresses.ts";
import type { Broker } from "../../broker.ts";
import { checkIdentifier } from "../../input.ts";
import { recordEvent } from "../../store/events.ts";
import { type Instance, requireInstanceByIdOrName } from "../../store/instances.ts";
import { expiryAfter, newGrant } from "../../token-signer.ts";

export async function issueToken(
  { db, tokens }: Pick<Broker, "db" | "tokens">,
  instance: Instance,
  { read_only, ttl_seconds }: TokenRequest,
  actor: string,
): Promise<IssuedToken> {
  const grant = newGrant(instance, read_only);
  const expiresAt = expiryAfter(ttl_seconds);
  const token = await tokens.sign("api", grant, expiresAt);
  const expires_at = expiresAt.toISOString();
  const detail = `${read_only ? "Read-only token" : "Token"} ${grant.id}, valid until ${expires_at}.`;
  const { id, deployment } = instance;
  await recordEvent(db, { deployment, actor, action: "issue-token", outcome: "succeeded", detail });
  return { token, token_id: grant.id, instance_id: id, read_only, expires_at };
}

export async function issueLink(
  { db, tokens, logger, access }: Pick<Broker, "access" | "db" | "logger" | "tokens">,
  { instance: wanted, read_only, ttl_seconds }: LoginLinkRequest,
  actor: string,
): Promise<LoginLink> {
  const instance =
    wanted === undefined ? null : await requireInstanceByIdOrName(db, checkIdentifier("instance", wanted));
  const grant = newGrant(instance, read_only);
  const expiresAt = expiryAfter(ttl_seconds);
  const url = `${access.publicUrl}${DASHBOARD}/login?token=${await tokens.sign("login", grant, expiresAt)}`;
  const facts = {
    link_id: grant.id,
    instance_id: instance?.id ?? null,
    read_only,
    expires_at: expiresAt.toISOString(),
  };
  if (instance) {
    const { deployment } = instance;
    const detail = `${read_only ? "Read-only login link" : "Login link"} ${grant.id}, valid until ${facts.expires_at}.`;
    await recordEvent(db, { deployment, actor, action: "issue-link", outcome: "succeeded", detail });
  } else logger.info(facts, "A login link for the operator was issued");
  return { url, ...facts };
}
