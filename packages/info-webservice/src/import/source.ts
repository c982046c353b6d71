// The way to an import's source. The password goes into a login or a program's environment, and nowhere else.
import { writeFile } from "node:fs/promises";
import { isIP } from "node:net";
import { join } from "node:path";
import { type ConnectionOptions, checkServerIdentity, rootCertificates } from "node:tls";
import { describeError, HowdahError, type ImportSource } from "@howdah/contracts";
import pg from "pg";
import * as z from "zod";
import { Session, type Settings } from "../postgres/session.ts";

const APPLICATION_NAME = "howdah_import";
const CONNECT_TIMEOUT_S = 10;
const KEEPALIVE_S = 10;

/** With these on both sides, a value's text reads back as the same value, and equal values have equal text. */
export const VALUE_SETTINGS: Settings = {
  array_nulls: "on",
  bytea_output: "hex",
  client_encoding: "UTF8",
  DateStyle: "ISO, MDY",
  extra_float_digits: "3",
  IntervalStyle: "postgres",
  lc_monetary: "C",
  quote_all_identifiers: "off",
  // A query that a policy would filter fails instead.
  row_security: "off",
  search_path: "pg_catalog",
  standard_conforming_strings: "on",
  // The one zone that needs no file.
  TimeZone: "GMT",
  xmloption: "content",
};

const SOURCE_SETTINGS: Settings = {
  ...VALUE_SETTINGS,
  default_transaction_isolation: "read committed",
  default_transaction_read_only: "off",
  idle_in_transaction_session_timeout: "0",
  idle_session_timeout: "0",
  jit: "off",
  lock_timeout: "10s",
  statement_timeout: "0",
  // A session whose node has died would otherwise hold its snapshot for two hours.
  tcp_keepalives_idle: String(KEEPALIVE_S),
  tcp_keepalives_interval: "5",
  transaction_timeout: "0",
};

/**
 * What follows SELECT or PERFORM. It passes over the settings that the source's major lacks. It has no semicolon, which
 * the replication connections of older minor versions cannot read.
 */
export const APPLY_SOURCE_SETTINGS = `pg_catalog.set_config(name, value, false) FROM pg_catalog.pg_settings
  JOIN pg_catalog.json_each_text(${pg.escapeLiteral(JSON.stringify(SOURCE_SETTINGS))}) ON key = name`;

export interface SourceConnection {
  session: Session;
  client: pg.Client;
}

/** The connection closes on `signal`. One for replication takes only statements without parameters. */
export async function connectToSource(
  source: ImportSource,
  signal: AbortSignal,
  { replication = false } = {},
): Promise<SourceConnection> {
  const connect = async (ssl: ConnectionOptions | false): Promise<SourceConnection> => {
    signal.throwIfAborted();
    const client = new pg.Client({
      host: source.address,
      port: source.port,
      user: source.username,
      password: () => source.password,
      database: source.database,
      ssl,
      application_name: APPLICATION_NAME,
      connectionTimeoutMillis: CONNECT_TIMEOUT_S * 1000,
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEPALIVE_S * 1000,
      ...(replication && { replication: "database" }),
    });
    const session = await Session.over(client);
    const close = (): void => session.close();
    signal.addEventListener("abort", close);
    client.once("end", () => signal.removeEventListener("abort", close));
    if (signal.aborted) close();
    await session.run(`SELECT ${APPLY_SOURCE_SETTINGS}`).catch((error: unknown) => {
      close();
      throw error;
    });
    return { session, client };
  };
  try {
    return await connect(tlsOptions(source)).catch((error: unknown) => {
      const wantsPlain = /does not support SSL|pg_hba\.conf/.test(describeError(error));
      return source.sslmode === "prefer" && wantsPlain ? connect(false) : Promise.reject(error);
    });
  } catch (error) {
    signal.throwIfAborted();
    const message = `The source at ${source.host}:${source.port} cannot be entered: ${describeFailure(source, error)}.`;
    throw new HowdahError("unavailable", "SourceUnreachable", message);
  }
}

export async function onSource<T>(
  source: ImportSource,
  signal: AbortSignal,
  work: (session: Session) => Promise<T>,
  options: { replication?: boolean } = {},
): Promise<T> {
  const { session } = await connectToSource(source, signal, options);
  return work(session).finally(() => session.close());
}

/** A server can put anything into its messages, the password that it was sent too. */
export function describeFailure(source: ImportSource | null, error: unknown): string {
  const text = describeError(error);
  return (source?.password ? text.replaceAll(source.password, "[password]") : text).slice(0, 4000);
}

function tlsOptions({ sslmode, host, ca }: ImportSource): ConnectionOptions | false {
  if (sslmode === "disable") return false;
  return {
    ...(!isIP(host) && { servername: host }),
    ...(ca && { ca }),
    rejectUnauthorized: sslmode.startsWith("verify"),
    checkServerIdentity: (_, certificate) =>
      sslmode === "verify-full" ? checkServerIdentity(host, certificate) : undefined,
  };
}

/** For psql and pg_dump. They are kept from the files in the user's home, whose logins are not the importer's. */
export async function sourceEnvironment(source: ImportSource, folder: string): Promise<Record<string, string>> {
  const [authorities, absent] = [join(folder, "ca.pem"), join(folder, "absent")];
  const verifies = source.sslmode.startsWith("verify");
  if (verifies) await writeFile(authorities, source.ca ?? rootCertificates.join("\n"));
  return {
    PGHOSTADDR: source.address,
    PGHOST: source.host,
    PGPORT: String(source.port),
    PGUSER: source.username,
    PGPASSWORD: source.password,
    PGDATABASE: source.database,
    PGSSLMODE: source.sslmode,
    PGSSLROOTCERT: verifies ? authorities : absent,
    PGSSLCERT: absent,
    PGPASSFILE: absent,
    PGGSSENCMODE: "disable",
    PGAPPNAME: APPLICATION_NAME,
    PGCONNECT_TIMEOUT: String(CONNECT_TIMEOUT_S),
  };
}

/** A position in the WAL, from its text such as "16/B374D848". */
export const lsn = z
  .string()
  .regex(/^[0-9A-F]{1,8}\/[0-9A-F]{1,8}$/)
  .transform((text) => text.split("/").reduce((high, low) => (high << 32n) + BigInt(`0x${low}`), 0n));

export function formatLsn(position: bigint): string {
  return `${(position >> 32n).toString(16)}/${(position & 0xffffffffn).toString(16)}`.toUpperCase();
}

/** `expression` is SQL for a pg_lsn. */
export async function readLsn(session: Session, expression: string): Promise<bigint> {
  return (await session.row(z.object({ lsn }), `SELECT (${expression})::text AS lsn`)).lsn;
}
