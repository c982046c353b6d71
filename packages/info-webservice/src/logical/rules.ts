// What a REPLICATION binding may ask for. PostgreSQL's attribute of that name allows far more: even on a logical
// connection it can copy the whole data folder, drop a standby's slot, or confirm commits under a standby's name.
import type { AgentConfig } from "@howdah/contracts";
import { MIB } from "../parachute/judge.ts";
import { SLOT_PREFIX } from "../postgres/replication.ts";
import { BINDING_PREFIX, OWN_DATABASES } from "../postgres/roles.ts";
import { Refusal, type Startup } from "./wire.ts";

/** PostgreSQL would load any library that is named as a plugin. The last two are there only if the operator installs them. */
export const PLUGINS = ["pgoutput", "test_decoding", "wal2json", "decoderbufs"];

/** What consumers may take. The rest of the slots and WAL senders is for the standbys, so that a promotion finds some. */
export const LIMITS = { slots: 20, senders: 8, sessions: 30 };
/** Every session may be making one more slot at the moment when the limit is reached. */
export const MAX_REPLICATION_SLOTS = LIMITS.slots + LIMITS.sessions + 30;

/** The WAL that a slot may hold: a quarter of the disk. */
export function slotLimitBytes({ properties }: AgentConfig): number {
  return ((properties["postgresql-info-webservice"].parachute.disk_size_mb ?? 16_384) * MIB) / 4;
}

export const DENIED = "42501";
/** With several hosts, libpq then tries the next. */
export const NOT_NOW = "57P03";
export const NO_PHYSICAL =
  "a binding gets no physical replication: connect with replication=database, and use a logical slot";
export const OWN_SLOT = `slot names that begin with ${SLOT_PREFIX} are Howdah's own: choose another`;
export const OTHER_PLUGIN = `the output plugin must be one of ${PLUGINS.join(", ")}`;
export const TOO_MANY_SLOTS = `an instance has at most ${LIMITS.slots} slots: drop one with pg_drop_replication_slot`;
export const NOT_A_CONSUMER = "this port is only for bindings with REPLICATION: use the uri of your binding as it is";

/** No node's id has a colon, so `synchronous_standby_names` matches no such name. */
const NAME_PREFIX = "consumer:";

export interface Login {
  /** For PostgreSQL. */
  startup: Startup;
  user: string;
  database: string;
  isSender: boolean;
  /** Plain enough to stand in SQL as it is. */
  applicationName: string;
}

export function judgeStartup({ version, parameters }: Startup): Login {
  const user = parameters.get("user") ?? "";
  if (version >>> 16 !== 3 || !new RegExp(`^${BINDING_PREFIX}[a-z0-9_]{1,55}$`).test(user))
    throw new Refusal("28000", NOT_A_CONSUMER);
  const replication = parameters.get("replication") ?? "false";
  const isSender = replication === "database";
  if (!isSender && !/^(false|off|no|0)$/i.test(replication)) throw new Refusal(DENIED, NO_PHYSICAL);
  const database = Buffer.from(parameters.get("database") || user, "latin1").toString();
  if (OWN_DATABASES.includes(database)) throw new Refusal(DENIED, `the database ${database} is not for apps`);
  const given = (parameters.get("application_name") ?? "").replace(/[^\w .:/-]/g, "?");
  const applicationName = `${NAME_PREFIX} ${given}`.trim().slice(0, 63);
  // The server's own timeout is short, for the standbys' sake. A subscriber may need longer for one transaction.
  const options = `-cwal_sender_timeout=60s ${parameters.get("options") ?? ""}`.trim();
  const sent = isSender
    ? new Map([...parameters, ["application_name", applicationName], ["options", options]])
    : parameters;
  return { startup: { version, parameters: sent }, user, database, isSender, applicationName };
}

/** The words that begin a command of the replication protocol, in 14 to 18. A WAL sender takes all else as SQL. */
const COMMAND =
  /^[^A-Za-z]*(BASE_BACKUP|UPLOAD_MANIFEST|START_REPLICATION|(CREATE|DROP|ALTER|READ)_REPLICATION_SLOT)(?![A-Za-z0-9_])/;
const NAME = String.raw`(?:"([a-z0-9_]{1,63})"|(\w{1,63}))`;
const ALLOWED = [
  ["create", pattern(`CREATE_REPLICATION_SLOT ${NAME}(?: TEMPORARY)? LOGICAL ${NAME}`)],
  ["start", pattern(`START_REPLICATION SLOT ${NAME} LOGICAL`)],
  ["change", pattern(`(?:DROP|ALTER)_REPLICATION_SLOT ${NAME}`)],
] as const;

/** Each blank stands for any white space. The last word must end there, so that PostgreSQL reads the same one. */
function pattern(words: string): RegExp {
  const space = String.raw` \t\r\n`;
  return new RegExp(`^[${space}]*${words.replaceAll(" ", `[${space}]+`)}(?=[${space};(]|$)`);
}

export type Command = { kind: "other" } | { kind: "create" | "start" | "change"; slot: string };

/** For the text of a simple query to a WAL sender. */
export function judgeCommand(text: string): Command {
  if (!COMMAND.test(text)) return { kind: "other" };
  for (const [kind, allowed] of ALLOWED) {
    const match = allowed.exec(text);
    if (!match) continue;
    const slot = (match[1] ?? match[2] ?? "").toLowerCase();
    const plugin = (match[3] ?? match[4])?.toLowerCase();
    if (slot.startsWith(SLOT_PREFIX)) throw new Refusal(DENIED, OWN_SLOT);
    if (plugin !== undefined && !PLUGINS.includes(plugin)) throw new Refusal(DENIED, OTHER_PLUGIN);
    return { kind, slot };
  }
  const isLogical = /\bLOGICAL\b|^\s*(DROP|ALTER)_/.test(text);
  throw new Refusal(
    DENIED,
    isLogical ? `a slot's name takes lower-case letters, digits and underscores, and ${OTHER_PLUGIN}` : NO_PHYSICAL,
  );
}

/** Only a hint, by which the standbys learn of a slot sooner and without a restart. It holds for SQL and for commands. */
export function slotChangeIn(text: string): "create" | "drop" | null {
  if (/create_(logical_)?replication_slot/i.test(text)) return "create";
  return /drop_replication_slot/i.test(text) ? "drop" : null;
}
