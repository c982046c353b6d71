// PostgreSQL's log, the apps' sessions and their costliest queries: as the APIs give them, and as an agent does.
import * as z from "zod";
import { zonedTime } from "./backups.ts";

/** A longer message or query is cut off. */
export const MAX_TEXT_CHARACTERS = 8000;
export const MAX_LOG_ENTRIES = 1000;
/** Of each node. */
export const MAX_SESSIONS = 1000;
export const MAX_QUERIES = 500;

/** The `application_name` of the broker's health check, which logs in as a binding. */
export const HEALTH_CHECK_APPLICATION = "howdah health check";

const NODE = "must be a node's id or index";
const CURSOR = "must be a cursor from an earlier answer";
const PID = "must be a process id, which is a whole number above 0";

const node = z.string(NODE).min(1, NODE).max(255, NODE).optional();
const cursor = z.string(CURSOR).max(4000, CURSOR).optional();

function limit(usual: number, most: number): z.ZodDefault<z.ZodCoercedNumber> {
  const message = `must be a whole number from 1 to ${most}`;
  return z.coerce.number(message).int(message).min(1, message).max(most, message).default(usual);
}

/** From the least grave to the gravest. */
export const LOG_LEVELS = ["DEBUG", "INFO", "NOTICE", "LOG", "WARNING", "ERROR", "FATAL", "PANIC"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export const logQuery = z
  .strictObject({
    node,
    since: zonedTime.optional().describe("Gives the first entries from this time on, not the latest"),
    after: cursor.describe("Gives the entries that follow an earlier answer"),
    before: cursor.describe("Gives the entries that precede an earlier answer"),
    level: z.enum(["warning", "error"], 'must be "warning" or "error"').optional().describe("The least grave to give"),
    limit: limit(500, MAX_LOG_ENTRIES),
  })
  .refine(
    ({ since, after, before }) => [since, after, before].filter((given) => given !== undefined).length <= 1,
    "only one of since, after and before may be given",
  );
export type LogQuery = z.infer<typeof logQuery>;

export const logEntry = z.object({
  at: z.iso.datetime(),
  node: z.string(),
  level: z.enum(LOG_LEVELS),
  /** With its DETAIL, HINT, CONTEXT and STATEMENT, each on a line of its own. */
  message: z.string(),
  pid: z.int().nullable(),
  /** The session's `application_name`. */
  application: z.string().nullable(),
});
export type LogEntry = z.infer<typeof logEntry>;

/** The nodes whose part of an answer is missing, and why. */
const missing = z.array(z.object({ node: z.string(), reason: z.string() }));
export type MissingNodes = z.infer<typeof missing>;

export const logPage = z.object({
  /** The oldest first. */
  entries: z.array(logEntry),
  /** Cursors for the query's fields of the same names. */
  before: z.string(),
  after: z.string(),
  /** Whether the log goes on in the direction that was read. */
  has_more: z.boolean(),
  missing,
});
export type LogPage = z.infer<typeof logPage>;

export const appSession = z.object({
  pid: z.int(),
  node: z.string(),
  /** The binding's id. Null for a login that an app has made. */
  binding: z.string().nullable(),
  /** Null once the role is dropped. */
  login: z.string().nullable(),
  database: z.string().nullable(),
  application: z.string().nullable(),
  /** As in pg_stat_activity, such as `active` or `idle in transaction`. */
  state: z.string(),
  /** Such as `Lock: transactionid`. */
  waiting_for: z.string().nullable(),
  /** The present or the last one. Null for a read-only visitor. */
  query: z.string().nullable(),
  /** The apps' sessions on the same node that it waits for. */
  blocked_by: z.array(z.int()),
  /** What else it waits for, such as `autovacuum`. */
  blocked_by_other: z.array(z.string()),
  connected_at: z.iso.datetime(),
  transaction_started_at: z.iso.datetime().nullable(),
  state_changed_at: z.iso.datetime().nullable(),
});
export type AppSession = z.infer<typeof appSession>;

/** Those that block or are blocked come first, then the oldest transactions. */
export const sessionList = z.object({ sessions: z.array(appSession), missing });
export type SessionList = z.infer<typeof sessionList>;

export const sessionPid = z.coerce
  .number(PID)
  .int(PID)
  .min(1, PID)
  .max(2 ** 31 - 1, PID);
export const nodeChoice = z.strictObject({ node: node.describe("Needed only when two nodes have the same pid") });

export const endedSession = appSession
  .pick({ pid: true, node: true, binding: true })
  .extend({ description: z.string() });
export type EndedSession = z.infer<typeof endedSession>;

export const queriesQuery = z.strictObject({ node, limit: limit(50, MAX_QUERIES) });
export type QueriesQuery = z.infer<typeof queriesQuery>;

export const queryCost = z.object({
  /** With `$1` and so on for its constants. Null for a read-only visitor. */
  query: z.string().nullable(),
  /** PostgreSQL's `queryid`. */
  id: z.string(),
  database: z.string(),
  calls: z.number(),
  total_ms: z.number(),
  mean_ms: z.number(),
  max_ms: z.number(),
  rows: z.number(),
});
export type QueryCost = z.infer<typeof queryCost>;

/** The greatest `total_ms` first. */
export const queryList = z.object({ queries: z.array(queryCost), missing });
export type QueryList = z.infer<typeof queryList>;

export const queriesReset = z.object({ description: z.string(), missing });
export type QueriesReset = z.infer<typeof queriesReset>;

/** A place in one node's log: a digest of the file's first bytes, which trimming keeps, and an offset. */
export const logPosition = z.string().regex(/^[0-9a-f]{0,12}:\d{1,15}$/);

const logRequest = z.object({
  direction: z.enum(["forward", "backward"]),
  /** Without it, reading goes forward from `since`, or backward from the end. */
  position: logPosition.optional(),
  since: z.iso.datetime().optional(),
  level: z.enum(LOG_LEVELS),
  limit: z.int().min(1).max(MAX_LOG_ENTRIES),
});

const logExcerpt = z.object({
  entries: z.array(logEntry.omit({ node: true }).extend({ position: logPosition })),
  /** The part of the log that was read. */
  start: logPosition,
  end: logPosition,
  has_more: z.boolean(),
});

/** What every agent answers to a POST at `/v1/NAME` on its peer port. */
export const DIAGNOSTICS = {
  logs: { request: logRequest, answer: logExcerpt },
  sessions: {
    request: z.object({ pid: z.int().optional() }),
    answer: z.array(appSession.omit({ node: true, binding: true })),
  },
  /** `connected_at` tells the session from a later one with the same pid. */
  end_session: { request: appSession.pick({ pid: true, connected_at: true }), answer: z.null() },
  queries: { request: z.object({}), answer: z.array(queryCost.omit({ mean_ms: true })) },
  reset_queries: { request: z.object({}), answer: z.null() },
};
export type Diagnostic = keyof typeof DIAGNOSTICS;
export type DiagnosticRequest<Name extends Diagnostic> = z.infer<(typeof DIAGNOSTICS)[Name]["request"]>;
export type DiagnosticAnswer<Name extends Diagnostic> = z.infer<(typeof DIAGNOSTICS)[Name]["answer"]>;
