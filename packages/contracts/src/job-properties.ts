import * as z from "zod";
import { archiveLocation } from "./archive.ts";
import { parachuteProperties } from "./disks.ts";
import { hookProperties } from "./hooks.ts";
import { nodeLimits } from "./hosts.ts";
import { notificationProperties } from "./notifications.ts";
import { policyProperties } from "./policy.ts";
import { GUARDED_SETTINGS } from "./postgres-settings.ts";
import { siteNames } from "./sites.ts";

export const DATABASE_GROUP = "pg";
export const DATABASE_JOB = "postgresql-ha";
export const ROUTER_GROUP = "router";
export const ROUTER_JOB = "postgresql-router";

export function postgresRelease(major: number): string {
  return `postgresql-${major}`;
}

export function isPostgresRelease(name: string): boolean {
  return /^postgresql-\d+$/.test(name);
}

const settingName = z.string().regex(/^[a-z_][a-z0-9_]*(\.[a-z_][a-z0-9_]*)?$/i, "not a PostgreSQL setting's name");
const settingText = z.string().refine((text) => !/[\0\r\n]/.test(text), "must be one line");

export const postgresSettings = z.record(settingName, z.union([settingText, z.number(), z.boolean()]));
export type PostgresSettings = z.infer<typeof postgresSettings>;

const secret = z.string().regex(/^[\x21-\x7e]{16,}$/, "needs 16 or more printable ASCII characters");

const pgGuard = z
  .object({
    /** A primary that has lacked its majority for this long blocks itself. */
    lease_ms: z.int().min(200).max(600_000).default(2000),
    /** A standby that has not heard its primary for this long asks for an election. */
    silence_ms: z.int().min(300).max(600_000).default(3000),
    /** A primary whose PostgreSQL or disk has not answered for this long steps down. */
    stall_ms: z.int().min(1000).max(3_600_000).default(15_000),
    /** Lets apps in while the upgraded data has no second copy yet. */
    unblock_bootstrap_major_upgrade: z.boolean().default(false),
    ...policyProperties.shape,
  })
  .refine((times) => times.silence_ms > times.lease_ms, "silence_ms must be greater than lease_ms");

const UNTUNABLE: string[] = [...GUARDED_SETTINGS, "archive_mode", "wal_level"];

const reindex = z.object({
  enabled: z.boolean().default(true),
  /** Every index, not only those whose collation has a new version. */
  all: z.boolean().default(false),
  /** PostgreSQL's settings while it reindexes. */
  pg_ctl_start_opts: postgresSettings.default({}).superRefine((settings, context) => {
    for (const name of Object.keys(settings).filter((each) => UNTUNABLE.includes(each.toLowerCase()))) {
      context.addIssue({ code: "custom", message: "may not be set: the agent decides it", path: [name] });
    }
  }),
});

/** The properties of the job `postgresql-ha` in a manifest. */
export const databaseJobProperties = z.object({
  postgresql: z.object({
    version: z.int().min(14),
    database: z
      .string()
      .regex(/^(?!postgres$|template[01]$)[a-z_][a-z0-9_]{0,62}$/, "must be a lower-case name of its own")
      .default("app"),
    /** An ICU locale for all databases. Without one, text sorts by code point. */
    locale: z
      .string()
      .regex(/^[A-Za-z][A-Za-z0-9-]{1,99}$/, "must be a language tag, such as en-US")
      .optional(),
    require_tls: z.boolean().default(false),
    config: postgresSettings.default({}),
    tls: z.object({ ca: z.string(), certificate: z.string(), private_key: z.string() }),
    replication_password: secret,
    /** Only hosts enforce them. */
    limits: nodeLimits.optional(),
    /** Added by the deployer, not by templates. */
    backup: archiveLocation.optional(),
  }),
  "postgresql-info-webservice": z.object({
    username: z.string().regex(/^[^:]+$/, "must not hold a colon"),
    password: secret,
    pg_guard: pgGuard.prefault({}),
    hooks: hookProperties.optional(),
    /** Past this much WAL that waits to be archived, the oldest is dropped. */
    archiving: z.object({ max_pending_mb: z.int().min(32).default(2048) }).prefault({}),
    parachute: parachuteProperties.prefault({}),
    notifications: notificationProperties.optional(),
    sites: siteNames.optional(),
    major_upgrade: z.object({ reindex: reindex.prefault({}) }).prefault({}),
  }),
});
export type DatabaseJobProperties = z.infer<typeof databaseJobProperties>;

/** The properties of the job `postgresql-router` in a manifest. */
export const routerJobProperties = z.object({
  /** How long a new connection is held while the cluster has no primary. */
  hold_ms: z.int().min(0).max(600_000).default(30_000),
});
