// From what a user gives for a source to what the primary is told.
import { X509Certificate } from "node:crypto";
import {
  type BrokerSettings,
  describeIssues,
  HowdahError,
  type ImportRequest,
  type ImportSpec,
  POSTGRES_PORT,
  type SourceLogin,
  sourceLogin,
} from "@howdah/contracts";
import { type Offer, offeredExtensions } from "../../parameters/extensions.ts";
import { fingerprintOf } from "../../store/imports.ts";
import type { Instance } from "../../store/instances.ts";
import { pinAddress, pinAllowedAddress } from "./allowed-sources.ts";

export interface Requester {
  requestedBy: string;
  /** The setting `imports.allowed_sources` binds everyone else. */
  isOperator?: boolean | undefined;
}

export type Wanted = { login: SourceLogin } & Pick<ImportRequest, "online" | "database" | "role_map">;

const URI =
  /^postgres(?:ql)?:\/\/(?<username>[^:@/?#]*)(?::(?<password>[^@/?#]*))?@(?:\[(?<ipv6>[^\]]*)\]|(?<host>[^:@/?#[\]]*))(?::(?<port>\d+))?\/(?<database>[^@/?#]*)(?:\?(?<options>[^#]*))?$/;
const FORM =
  "Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE with one host, and percent-encode any @ / ? # % in its parts.";

/** Libpq's options that a pasted URI may have. Any other name is not repeated, since it may be a piece of the password. */
const KNOWN_OPTION =
  /^(host(addr)?|port|dbname|user|password|passfile|service|options|replication|ssl[a-z_]+|channel_binding|connect_timeout|application_name|target_session_attrs)$/;

/** Takes far less than libpq does, whose options can read a node's files or connect elsewhere. No error quotes the URI. */
export function parseSourceUri(uri: string, ca?: string): SourceLogin {
  const parts = URI.exec(uri.trim())?.groups;
  if (!parts) throw badSource("The source's URI cannot be read.", FORM);
  const options = [...new URLSearchParams(parts.options)];
  const [other] = options.find(([name]) => name !== "sslmode") ?? [];
  if (other !== undefined || options.length > 1) {
    const which = other && KNOWN_OPTION.test(other) ? `the option ${other}` : "an option";
    const hint = other === "sslrootcert" ? 'Give the CA with --ca-file, or as "ca".' : "Leave it out.";
    throw badSource(`The source's URI has ${which} that an import does not take: only one sslmode is allowed.`, hint);
  }
  const parsed = sourceLogin.safeParse({
    host: parts.ipv6 ?? parts.host,
    port: parts.port === undefined ? undefined : Number(parts.port),
    username: decode(parts.username),
    password: decode(parts.password),
    database: decode(parts.database),
    sslmode: options[0]?.[1],
    ca,
  });
  if (parsed.success) return parsed.data;
  throw badSource(`The source's URI is wrong: ${describeIssues(parsed.error)}.`, FORM);
}

/** Refuses a source that the requester may not use, before anything connects to it. */
export async function specOf(
  settings: BrokerSettings,
  offer: Offer,
  { major, parameters }: Pick<Instance, "major" | "parameters">,
  { login, online = false, database, role_map = {} }: Wanted,
  { isOperator }: Pick<Requester, "isOperator">,
): Promise<ImportSpec> {
  // Whoever gives a CA means it to be used.
  const { host, port = POSTGRES_PORT, ca, sslmode = ca ? "verify-full" : "prefer" } = login;
  if (ca) assertUsableCa(ca, sslmode);
  const address = await (isOperator ? pinAddress(host) : pinAllowedAddress(settings.imports, { host, port }));
  const { roles = [], install_plugins = [] } = parameters;
  // Only an update can load an extension's library, since that restarts the nodes.
  const isLoadable = (name: string): boolean =>
    !settings.extensions.preload.includes(name) || install_plugins.includes(name);
  const allowed_extensions = offeredExtensions(offer, major).filter(isLoadable);
  return { source: { ...login, address, port, sslmode }, online, database, roles, role_map, allowed_extensions };
}

export function fingerprintOfWanted(
  deployment: string,
  { login, online = false, database, role_map = {} }: Wanted,
): string {
  const { host, port = POSTGRES_PORT, username } = login;
  const roles = Object.entries(role_map).sort();
  return fingerprintOf(deployment, [host, port, username, login.database, online, database, roles]);
}

function assertUsableCa(ca: string, sslmode: string): void {
  if (!sslmode.startsWith("verify-")) {
    throw badSource(`With sslmode ${sslmode}, the source's CA would not be checked.`, "Use verify-full or verify-ca.");
  }
  try {
    new X509Certificate(ca);
  } catch {
    throw badSource("The source's CA is a damaged certificate.", "Copy it again, with its line breaks.");
  }
}

function decode(part = ""): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw badSource("The source's URI has a % that begins no escape.", FORM);
  }
}

function badSource(message: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadSource", message, { hint });
}
