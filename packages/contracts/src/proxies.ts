// HAProxy and PgBouncer, as jobs of the group `router`.
import * as z from "zod";
import type { DatabaseJobProperties } from "./job-properties.ts";
import { STANDBY_LIMITS } from "./postgres-settings.ts";

/** Stands in place of `postgresql-router`. */
export const HAPROXY_JOB = "haproxy";
/** Stands beside either. */
export const PGBOUNCER_JOB = "pgbouncer";

const program = z.string().regex(/^(\/[^\0]+|[\w.+-]+)$/, "must be a program's name, or its absolute path");

export const haproxyJobProperties = z.strictObject({
  program: program.default("haproxy"),
  check_interval_ms: z.int().min(100).max(60_000).default(500),
});
export type HaproxyJobProperties = z.infer<typeof haproxyJobProperties>;

export const pgbouncerJobProperties = z.strictObject({
  program: program.default("pgbouncer"),
  /** Connections to PostgreSQL for each binding. */
  pool_size: z.int().min(1).max(5000).default(20),
  max_clients: z.int().min(1).max(100_000).default(1000),
  /** How long a switchover waits for open transactions. New ones wait meanwhile. */
  pause_timeout_ms: z.int().min(0).max(60_000).default(5000),
  /** A transaction that has waited this long for a connection to PostgreSQL fails. */
  wait_timeout_ms: z.int().min(1000).max(3_600_000).default(120_000),
});
export type PgbouncerJobProperties = z.infer<typeof pgbouncerJobProperties>;

/** The job's properties, and what PgBouncer needs of the database's. */
export const poolerSettings = pgbouncerJobProperties.extend({
  database: z.string(),
  max_connections: z.int(),
  require_tls: z.boolean(),
  certificate: z.string(),
  private_key: z.string(),
  /** Opens the peer port of an older agent. */
  agent_password: z.string(),
  /** How many routers share the instance's connections, if more than one. */
  routers: z.int().optional(),
});
export type PoolerSettings = z.infer<typeof poolerSettings>;

export function poolerSettingsOf(job: PgbouncerJobProperties, database: DatabaseJobProperties): PoolerSettings {
  const { config, tls, require_tls } = database.postgresql;
  return {
    ...job,
    database: database.postgresql.database,
    max_connections: Number(config.max_connections ?? STANDBY_LIMITS.max_connections.fallback),
    require_tls,
    certificate: tls.certificate,
    private_key: tls.private_key,
    agent_password: database["postgresql-info-webservice"].password,
  };
}

export const routerProxies = z.object({
  haproxy: haproxyJobProperties.optional(),
  pgbouncer: poolerSettings.optional(),
  /** For the pooler. It is not among its settings, in which an older router would refuse it. */
  peer_password: z.string().optional(),
});

/**
 * A pooler keeps a connection to the primary's peer port, upgraded to this protocol. The agent sends orders, and the
 * pooler a receipt for each that it has carried out, as lines of JSON. The agent hangs up when it stops serving.
 */
export const POOLER_PROTOCOL = "howdah-pooler";
/** The pooler's `pause_timeout_ms`. */
export const POOLER_PATIENCE_HEADER = "howdah-patience";

/** Neither part can hold a quote or a line's end, so both are safe in PgBouncer's file. */
export const poolerLogin = z.object({
  name: z.string().regex(/^binding_[a-z0-9_]{1,55}$/),
  verifier: z.string().regex(/^SCRAM-SHA-256\$[\w+/=:$]{1,500}$/),
});
export type PoolerLogin = z.infer<typeof poolerLogin>;

export const poolerOrder = z.object({
  revision: z.int(),
  pause: z.boolean(),
  logins: z.array(poolerLogin),
  /** The parachute is open. */
  read_only: z.boolean().optional(),
  /** Given only if apps can have others than the first. `count` share the connections. */
  databases: z.object({ count: z.int().min(1), come_and_go: z.boolean() }).optional(),
});
export type PoolerOrder = z.infer<typeof poolerOrder>;

export const poolerReceipt = poolerOrder.pick({ revision: true });
