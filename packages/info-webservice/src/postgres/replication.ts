import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { memberOf, peersOf } from "../config.ts";
import { REPLICATION_ROLE } from "./roles.ts";
import { renderOptions, type Session, type Settings } from "./session.ts";

export const PASSWORD_FILE = "pgpass";
export const SLOT_PREFIX = "howdah_";

/** A slot names its term, so that a standby cannot slip into another term by reconnecting. */
export function slotName(term: number, nodeId: string): string {
  return `${SLOT_PREFIX}${term}_${nodeId.replaceAll("-", "_")}`;
}

export function slotHolder(slot: string): string {
  return slot.replace(/^howdah_\d+_/, "").replaceAll("_", "-");
}

/** Binding SCRAM to the TLS channel proves the peer without trusting a certificate, which could expire. */
export function connectionTo(
  config: AgentConfig,
  nodeId: string,
  applicationName: string,
  settings: Settings = withoutTimeouts(config),
): string {
  const { host, port, router_port } = memberOf(config, nodeId);
  // A node that has yet to be updated has PostgreSQL at the router's port. The WAL receiver ignores connect_timeout.
  const either = { host: `${host},${host}`, port: `${port},${router_port}`, tcp_user_timeout: 10_000 };
  const parameters = {
    ...(router_port ? either : { host, port }),
    user: REPLICATION_ROLE,
    passfile: join(config.run_dir, PASSWORD_FILE),
    sslmode: "require",
    channel_binding: "require",
    gssencmode: "disable",
    application_name: applicationName,
    options: renderOptions(settings),
    connect_timeout: 5,
    keepalives_idle: 5,
    keepalives_interval: 2,
    keepalives_count: 5,
  };
  return Object.entries(parameters)
    .map(([name, value]) => `${name}='${String(value).replace(/['\\]/g, "\\$&")}'`)
    .join(" ");
}

/** These two parameters would end a WAL sender too. PostgreSQL cuts `primary_conninfo` short, so it takes no others. */
function withoutTimeouts({ properties }: AgentConfig): Settings {
  return { idle_session_timeout: "0", ...(properties.postgresql.version >= 17 && { transaction_timeout: "0" }) };
}

/** Gives each other member a usable slot of this term, and drops those of nodes that have left or fallen behind. */
export async function provideSlots(session: Session, config: AgentConfig, term: number): Promise<void> {
  const wanted = peersOf(config).map(({ id }) => slotName(term, id));
  await session.run(
    `SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots
     WHERE starts_with(slot_name, $1) AND (slot_name <> ALL($2) OR restart_lsn IS NULL)`,
    [SLOT_PREFIX, wanted],
  );
  await session.run(
    `SELECT pg_create_physical_replication_slot(name, true) FROM unnest($1::name[]) AS name
     WHERE name NOT IN (SELECT slot_name FROM pg_replication_slots)`,
    [wanted],
  );
}
