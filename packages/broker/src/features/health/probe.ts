// Connects as an app would: at the address in the `uri`, and with a binding's login, which has no special rights.
import { asSentence, describeError, errorCode, HEALTH_CHECK_APPLICATION } from "@howdah/contracts";
import type { AppsAddress } from "@howdah/deployer";
import pg from "pg";

interface Login {
  name: string;
  password: string;
}

export interface ProbeFailure {
  kind: "timeout" | "password" | "other";
  /** Whole sentences. */
  cause: string;
}

const TIMEOUT_MS = 3000;
/** The role whose members PostgreSQL admits as apps. It cannot log in itself. */
const OWNER_ROLE = "app_owner";
const QUERY_CANCELED = "57014";
const TOO_MANY_CONNECTIONS = "53300";
/** PgBouncer gives this no code of its own. */
const WRONG_PASSWORD = /authentication failed/;

/**
 * Null when the connection has reached a primary. Without a login it goes as far as the request for a password, which
 * PostgreSQL makes only while it admits apps.
 */
export async function probe(address: AppsAddress, login: Login | null): Promise<ProbeFailure | null> {
  const { host, port, database, requireTls } = address;
  const seen = { asksForScram: false, isLoggedIn: false, isStandby: false, hasTimedOut: false };
  const client = new pg.Client({
    host,
    port,
    database,
    user: login?.name ?? OWNER_ROLE,
    // SCRAM reveals no password, and proves the server. So whatever else may hold the port learns nothing.
    password: () => {
      if (login && seen.asksForScram) return login.password;
      throw new Error("What listens there is not this instance, since it does not use SCRAM");
    },
    ssl: requireTls && { rejectUnauthorized: false },
    application_name: HEALTH_CHECK_APPLICATION,
  }).on("error", () => {});
  client.connection
    .on("authenticationSASL", () => {
      seen.asksForScram = true;
    })
    .on("parameterStatus", ({ parameterName, parameterValue }: Record<string, string>) => {
      if (parameterName === "in_hot_standby") seen.isStandby = parameterValue === "on";
    });
  const timer = setTimeout(() => {
    seen.hasTimedOut = true;
    client.connection.stream.destroy();
  }, TIMEOUT_MS);
  try {
    await client.connect();
    seen.isLoggedIn = true;
    // PgBouncer answers a login by itself. An empty query needs the server, and adds nothing to pg_stat_statements.
    await client.query(";");
    // What PgBouncer reports at a login may be out of date.
    const isStandby = seen.isStandby && (await client.query("SHOW in_hot_standby")).rows[0]?.in_hot_standby === "on";
    await client.end();
    return isStandby ? { kind: "other", cause: "It leads to a standby." } : null;
  } catch (error) {
    // An app may set a statement_timeout that nothing can meet. The error is the primary's answer all the same.
    if ((!login && seen.asksForScram) || errorCode(error) === QUERY_CANCELED) return null;
    return seen.hasTimedOut ? { kind: "timeout", cause: describeTimeout(seen.isLoggedIn) } : describeFailure(error);
  } finally {
    clearTimeout(timer);
    client.connection.stream.destroy();
  }
}

function describeTimeout(isLoggedIn: boolean): string {
  return isLoggedIn
    ? `A query got no answer within ${TIMEOUT_MS / 1000} s. With pooling, long transactions may hold the whole pool.`
    : `A login got no answer within ${TIMEOUT_MS / 1000} s.`;
}

function describeFailure(error: unknown): ProbeFailure {
  if (errorCode(error) === "ECONNREFUSED") return { kind: "other", cause: "Nothing listens there." };
  const text = describeError(error);
  if (!(error instanceof pg.DatabaseError)) return { kind: "other", cause: asSentence(text) };
  const isFull = error.code === TOO_MANY_CONNECTIONS && !text.includes("too many connections for");
  const cure = isFull ? " Close idle sessions, raise max_connections, or turn on pooling." : "";
  return { kind: WRONG_PASSWORD.test(text) ? "password" : "other", cause: `The answer is: ${asSentence(text)}${cure}` };
}
