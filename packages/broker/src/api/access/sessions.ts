// A browser has one session, which holds each login that it has made: links for some instances, the operator's, Cloud
// Foundry's. The control database has the cookie's digest and the sealed logins, so any broker serves any browser, and
// a copy of the table lets nobody in.
import type { Request, Response } from "express";
import * as z from "zod";
import type { Broker, LoginDeps } from "../../broker.ts";
import { table } from "../../store/table.ts";
import { grant } from "../../token-signer.ts";
import { digest } from "./checks.ts";
import { randomSecret, secretCookie } from "./cookies.ts";

const proof = z.discriminatedUnion("via", [
  z.object({ via: z.literal("link"), grant }),
  z.object({ via: z.literal("cloud-foundry"), name: z.string(), token: z.string() }),
]);
type Proof = z.infer<typeof proof>;

const sessionLogin = z.object({ proof, csrfToken: z.string() });
export type SessionLogin = z.infer<typeof sessionLogin>;

interface Row {
  position: string;
  session: Buffer;
  /** A later login that covers the same replaces this one. */
  covers: string;
  sealed: Buffer;
  expires_at: Date;
}

const logins = table<Row>("logins");

/** The latest first. */
export async function loginsOf(broker: LoginDeps, request: Request<object>): Promise<SessionLogin[]> {
  const { db, vault, access } = broker;
  const secret = secretCookie(access, "session").read(request);
  if (!secret) return [];
  const rows = await logins(db)
    .where({ session: digest(secret) })
    .where("expires_at", ">", db.fn.now())
    .orderBy("position", "desc");
  return rows.map(({ covers, sealed }) => sessionLogin.parse(JSON.parse(vault.open(`login ${covers}`, sealed))));
}

/** The session gets a new secret, so that one which was known before the login is worth nothing after it. */
export async function logIn(
  broker: LoginDeps,
  request: Request,
  response: Response,
  given: Proof,
  atMostSeconds = Number.POSITIVE_INFINITY,
): Promise<void> {
  const { db, vault, access } = broker;
  const cookie = secretCookie(access, "session");
  const former = cookie.read(request);
  const secret = randomSecret();
  const session = digest(secret);
  const covers = given.via === "link" ? (given.grant.instance?.deployment ?? "operator") : given.via;
  const sealed = vault.seal(`login ${covers}`, JSON.stringify({ proof: given, csrfToken: randomSecret() }));
  const seconds = Math.min(access.sessionMinutes * 60, atMostSeconds);
  await logins(db).where("expires_at", "<=", db.fn.now()).delete();
  await db.transaction(async (trx) => {
    if (former) {
      await logins(trx)
        .where({ session: digest(former), covers })
        .delete();
      await logins(trx)
        .where({ session: digest(former) })
        .update({ session });
    }
    const expires_at = trx.raw("now() + make_interval(secs => ?)", [seconds]);
    await logins(trx).insert({ session, covers, sealed, expires_at });
  });
  cookie.write(response, secret, access.sessionMinutes * 60_000);
}

export async function logOut(
  broker: Pick<Broker, "access" | "db">,
  request: Request,
  response: Response,
): Promise<void> {
  const cookie = secretCookie(broker.access, "session");
  const secret = cookie.read(request);
  if (!secret) return;
  await logins(broker.db)
    .where({ session: digest(secret) })
    .delete();
  cookie.clear(response);
}
