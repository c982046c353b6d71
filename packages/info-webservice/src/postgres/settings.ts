// PostgreSQL's configuration, as a function of the manifest and of the part that the node plays just now.

import { join } from "node:path";
import type { AgentConfig, PostgresSettings, StandbyLimits } from "@howdah/contracts";
import { allowsLogicalReplication } from "@howdah/contracts";
import { renderPostgresConf } from "@howdah/host";
import { commitQuorum } from "@howdah/quorum";
import { archiveSettings } from "../archive/settings.ts";
import { listenHost, memberOf } from "../config.ts";
import { keepsSlots } from "../logical/files.ts";
import { MAX_REPLICATION_SLOTS, slotLimitBytes } from "../logical/rules.ts";
import type { Cause } from "../parachute/judge.ts";
import { MIB } from "../parachute/judge.ts";
import { parachuteSettings } from "../parachute/settings.ts";
import { connectionTo, PASSWORD_FILE, slotName } from "./replication.ts";
import {
  CONSUMERS_ROLE,
  CREATORS_ROLE,
  MAINTENANCE_ROLE,
  OWN_DATABASES,
  REPLICATION_ROLE,
  SUPERUSER,
} from "./roles.ts";

export const MAIN_FILE = "postgresql.conf";
export const GENERATION_SETTING = "howdah.generation";
/** The socket lies in a folder that only the node's own user can enter. */
export const SOCKET_ACCESS = "local all all trust";

export interface Part {
  upstream: { id: string; term: number } | null;
  admitsApps: boolean;
  /** Whose majority commits wait for. Null until a promotion. */
  voters: readonly string[] | null;
  /** Why apps may not write. */
  parachute: Cause | null;
  /** Roles that may not log in, whatever the data says. */
  revoked?: readonly string[];
}

export const IDLE: Part = { upstream: null, admitsApps: false, voters: null, parachute: null };

/** What stays the same from a start of PostgreSQL to its end. */
export interface Launch {
  limits: StandbyLimits;
  /** Relative to the data folder, which keeps it short. */
  socketDir: string;
}

/** A manifest may change these. */
const DEFAULTS: PostgresSettings = {
  // A socket that stalls in its login holds a backend this long. Not every way in has a router in front.
  authentication_timeout: "15s",
  hot_standby_feedback: false,
  // Not %u or %d: a client chooses them before it has logged in, and a line break in either would forge a log entry.
  // PostgreSQL keeps %a to printable ASCII, so the first tab ends the prefix.
  log_line_prefix: "%m [%p] %a\t",
  // Apps cannot subscribe, and the launcher of these workers delays every shutdown.
  max_logical_replication_workers: 0,
  max_replication_slots: 20,
  // An absent standby may hold this much WAL; after that it is cloned on its return.
  max_slot_wal_keep_size: "4GB",
  // A session whose router's machine has died holds its locks until the kernel gives up, by default after two hours.
  tcp_keepalives_idle: 10,
  tcp_keepalives_interval: 5,
  tcp_keepalives_count: 3,
  // What a rewind and a lagging standby need just after a failover, when the new slots hold nothing yet.
  wal_keep_size: "256MB",
  // A lost connection holds its slot this long. That must be less than stall_ms, after which a standby is cloned.
  wal_receiver_timeout: "10s",
  wal_sender_timeout: "10s",
  wal_retrieve_retry_interval: "50ms",
};

/** The content of each file in the run folder. */
export function renderFiles(config: AgentConfig, launch: Launch, part: Part, generation: number): Map<string, string> {
  const { postgresql } = config.properties;
  const settings = {
    ...DEFAULTS,
    ...postgresql.config,
    ...logicalSettings(config),
    ...archiveSettings(config, launch.socketDir),
    ...launch.limits,
    ...fixedSettings(config, launch),
    ...partSettings(config, part),
    ...parachuteSettings(part.parachute),
    [GENERATION_SETTING]: generation,
  };
  return new Map([
    ["server.crt", postgresql.tls.certificate],
    ["server.key", postgresql.tls.private_key],
    [PASSWORD_FILE, renderPasswordFile(config)],
    ["pg_ident.conf", ""],
    ["pg_hba.conf", renderAccess(config, part)],
    [MAIN_FILE, renderPostgresConf(settings)],
  ]);
}

export function renderPasswordFile({ properties }: AgentConfig): string {
  return `*:*:*:${REPLICATION_ROLE}:${properties.postgresql.replication_password.replace(/[:\\]/g, "\\$&")}\n`;
}

function logicalSettings(config: AgentConfig): PostgresSettings {
  const { config: own } = config.properties.postgresql;
  if (!allowsLogicalReplication(own)) return {};
  return {
    wal_level: "logical",
    max_replication_slots: Math.max(MAX_REPLICATION_SLOTS, Number(own.max_replication_slots) || 0),
    // The agent gives a slot up first. This is for when it cannot.
    max_slot_wal_keep_size:
      own.max_slot_wal_keep_size ?? `${Math.max(4096, Math.ceil(slotLimitBytes(config) / MIB))}MB`,
    // Vacuum would otherwise remove catalog rows that the standbys' copies of the slots still need.
    ...(keepsSlots(config) && { hot_standby_feedback: true }),
  };
}

function fixedSettings(config: AgentConfig, { socketDir }: Launch): PostgresSettings {
  return {
    listen_addresses: listenHost(config),
    port: memberOf(config, config.node_id).port,
    unix_socket_directories: `"${socketDir}"`,
    hba_file: join(config.run_dir, "pg_hba.conf"),
    ident_file: join(config.run_dir, "pg_ident.conf"),
    ssl: true,
    ssl_cert_file: join(config.run_dir, "server.crt"),
    ssl_key_file: join(config.run_dir, "server.key"),
    // Left to itself, a crashed primary would come back as a primary.
    restart_after_crash: false,
    // The agent tells from these which sessions are in the middle of a commit.
    track_activities: true,
    update_process_title: true,
  };
}

function partSettings(config: AgentConfig, { upstream, voters }: Part): PostgresSettings {
  const self = config.node_id;
  // Before a promotion it is a name that no node has. PostgreSQL is slow to notice a change from no name to some.
  const { count, of } = voters ? commitQuorum(self, voters) : { count: 1, of: ["no node"] };
  return {
    synchronous_standby_names: count === 0 ? "" : `ANY ${count} (${of.map((id) => `"${id}"`).join(", ")})`,
    primary_conninfo: upstream ? connectionTo(config, upstream.id, self) : "",
    primary_slot_name: upstream ? slotName(upstream.term, self) : "",
  };
}

function renderAccess(
  { properties: { postgresql }, on_trial }: AgentConfig,
  { admitsApps, revoked = [] }: Part,
): string {
  const admit = (databases: string, roles: string): string =>
    `${postgresql.require_tls ? "hostssl" : "host"} ${databases} ${roles} all ${admitsApps && !on_trial ? "scram-sha-256" : "reject"}`;
  return [
    // The maintenance role is a member of every binding.
    `local all ${SUPERUSER},${MAINTENANCE_ROLE} trust`,
    ...revoked.map((role) => `local all ${role} reject`),
    `local all +${CONSUMERS_ROLE} ${admitsApps && !on_trial ? "scram-sha-256" : "reject"}`,
    SOCKET_ACCESS,
    `hostssl replication,postgres ${REPLICATION_ROLE} all scram-sha-256`,
    ...[SUPERUSER, REPLICATION_ROLE, MAINTENANCE_ROLE, `+${CONSUMERS_ROLE}`, ...revoked].map(
      (role) => `host all ${role} all reject`,
    ),
    admit("postgres", `+${CREATORS_ROLE}`),
    `host ${OWN_DATABASES.join(",")} all all reject`,
    // Apps can make databases and roles, so the right to connect decides among those.
    admit("all", "all"),
    "",
  ].join("\n");
}
