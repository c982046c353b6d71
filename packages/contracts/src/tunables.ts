// PostgreSQL's settings that are instance parameters. The broker's checks, the catalog's schema, the values in the
// agent's own sessions and the manual's table all come from here. Each range lies within PostgreSQL's own.

export type TunableUnit = "B" | "kB" | "8kB" | "MB" | "ms" | "s";

export type TunableValues =
  | { type: "boolean" }
  | { type: "integer" | "real"; min: number; max: number }
  /** `off` is a value below `min` that has a meaning of its own. */
  | { type: "quantity"; unit: TunableUnit; min: number; max: number; off?: number }
  | { type: "enum"; choices: readonly string[] }
  | { type: "time zone" | "text search configuration" };

export interface Tunable {
  values: TunableValues;
  about: string;
  /** As `pg_settings.context` has it. "postmaster" takes a restart; the first two can differ from session to session. */
  context: "user" | "superuser" | "sighup" | "postmaster";
  /** What Howdah's own sessions log in with, so that the parameter does not reach them. */
  neutral?: string;
  /** The first major that has it, if not every supported one does. */
  since?: number;
}

const MAX = 2 ** 31 - 1;
const HOUR_MS = 3_600_000;

const FLAG: TunableValues = { type: "boolean" };
const integer = (min: number, max = MAX): TunableValues => ({ type: "integer", min, max });
const real = (min: number, max: number): TunableValues => ({ type: "real", min, max });
const oneOf = (...choices: string[]): TunableValues => ({ type: "enum", choices });
const amount = (unit: TunableUnit, min: number, max = MAX): TunableValues => ({ type: "quantity", unit, min, max });
const offOr = (off: number, unit: TunableUnit, min: number, max = MAX): TunableValues => ({
  type: "quantity",
  unit,
  min,
  max,
  off,
});
const COST = real(0, 1e10);
const JIT_COST = real(-1, 1e10);

const user = (values: TunableValues, neutral: string, about: string): Tunable => ({
  context: "user",
  values,
  neutral,
  about,
});
const superuser = (...row: Parameters<typeof user>): Tunable => ({ ...user(...row), context: "superuser" });
const reload = (values: TunableValues, about: string): Tunable => ({ context: "sighup", values, about });
const restart = (values: TunableValues, about: string): Tunable => ({ context: "postmaster", values, about });
const since = (major: number, tunable: Tunable): Tunable => ({ ...tunable, since: major });
const method = (what: string, neutral = "on"): Tunable => user(FLAG, neutral, `Lets the planner use ${what}.`);

const MEMORY = {
  max_connections: restart(integer(10, 5000), "How many connections a node accepts."),
  shared_buffers: restart(amount("8kB", 2048, 2 ** 30 - 1), "PostgreSQL's cache; at most half of the node's memory."),
  work_mem: user(amount("kB", 64), "4MB", "Memory for each sort or hash."),
  hash_mem_multiplier: user(real(1, 1000), "2", "How many times work_mem a hash may take."),
  maintenance_work_mem: user(amount("kB", 1024), "64MB", "Memory for VACUUM and CREATE INDEX."),
  logical_decoding_work_mem: user(amount("kB", 64), "64MB", "Memory for each logical replication connection."),
  temp_buffers: user(amount("8kB", 100, 2 ** 20), "8MB", "A session's cache for temporary tables."),
  temp_file_limit: superuser(amount("kB", -1), "-1", "Temporary files of a session; -1 is no limit."),
  gin_pending_list_limit: user(amount("kB", 64), "4MB", "Size of a GIN index's list of pending entries."),
};

const LOCKS_AND_TIMEOUTS = {
  statement_timeout: user(amount("ms", 0), "0", "Cancels longer statements; 0 is never."),
  lock_timeout: user(amount("ms", 0), "0", "Cancels statements that wait longer for a lock; 0 is never."),
  idle_in_transaction_session_timeout: user(amount("ms", 0), "0", "Ends sessions idle in a transaction; 0 is never."),
  idle_session_timeout: user(offOr(0, "ms", 1000), "0", "Ends other idle sessions; 0 is never."),
  transaction_timeout: since(17, user(offOr(0, "ms", 1000), "0", "Ends longer transactions; 0 is never.")),
  client_connection_check_interval: user(amount("ms", 0), "0", "How often a query checks for its client; 0 is never."),
  deadlock_timeout: superuser(amount("ms", 10, HOUR_MS), "1s", "Wait for a lock before the check for a deadlock."),
  max_locks_per_transaction: restart(integer(64, 2 ** 20), "Room in the lock table, for each connection."),
  max_pred_locks_per_transaction: restart(integer(64, 2 ** 20), "Room for serializable locks, for each connection."),
  max_pred_locks_per_relation: reload(integer(-1024), "Serializable locks that become one on the whole table."),
  max_pred_locks_per_page: reload(integer(0), "Serializable locks that become one on the whole page."),
};

const STANDBYS_AND_WAL = {
  hot_standby_feedback: reload(FLAG, "Keeps rows from vacuum while a query on a standby needs them."),
  max_standby_streaming_delay: reload(amount("ms", 0, HOUR_MS), "How long replay waits for a query on a standby."),
  archive_timeout: reload(
    amount("s", 0, 2 ** 30 - 1),
    "How long a write may wait to be archived; 0 waits for a full segment.",
  ),
  max_wal_size: reload(amount("MB", 32), "WAL between checkpoints; at most a quarter of the disk."),
  min_wal_size: reload(amount("MB", 32), "WAL that is kept for reuse; at most a quarter of the disk."),
  checkpoint_timeout: reload(amount("s", 30, 3600), "Longest time between checkpoints."),
  checkpoint_completion_target: reload(real(0, 1), "Share of that time over which a checkpoint writes."),
  wal_buffers: restart(offOr(-1, "8kB", 8, 8192), "Memory for WAL that is not yet written; -1 follows shared_buffers."),
  wal_compression: superuser(FLAG, "off", "Compresses whole pages in the WAL."),
  bgwriter_delay: reload(amount("ms", 10, 10_000), "Pause between the background writer's rounds."),
  bgwriter_lru_maxpages: reload(integer(0, 100_000), "Most pages that it writes in a round."),
  bgwriter_lru_multiplier: reload(real(0, 10), "How far it writes ahead of the recent demand."),
  track_commit_timestamp: restart(FLAG, "Records when each transaction commits."),
};

const VACUUM = {
  autovacuum_max_workers: restart(integer(1, 16), "How many tables are vacuumed at once."),
  autovacuum_naptime: reload(amount("s", 1, 86_400), "Pause between looks at a database."),
  autovacuum_work_mem: reload(offOr(-1, "kB", 1024), "Memory for each worker; -1 is maintenance_work_mem."),
  autovacuum_vacuum_threshold: reload(integer(0), "Dead rows that start a vacuum."),
  autovacuum_vacuum_scale_factor: reload(real(0, 100), "Share of the table that is added to that."),
  autovacuum_vacuum_max_threshold: since(18, reload(integer(-1), "Upper limit on their sum; -1 is none.")),
  autovacuum_vacuum_insert_threshold: reload(integer(-1), "Inserted rows that start a vacuum; -1 is never."),
  autovacuum_vacuum_insert_scale_factor: reload(real(0, 100), "Share of the table that is added to that."),
  autovacuum_analyze_threshold: reload(integer(0), "Changed rows that start an ANALYZE."),
  autovacuum_analyze_scale_factor: reload(real(0, 100), "Share of the table that is added to that."),
  autovacuum_vacuum_cost_delay: reload(amount("ms", -1, 100), "A worker's pause; -1 is vacuum_cost_delay."),
  autovacuum_vacuum_cost_limit: reload(integer(-1, 10_000), "Work between its pauses; -1 is vacuum_cost_limit."),
  autovacuum_freeze_max_age: restart(integer(100_000, 1e9), "Age in transactions that forces a vacuum."),
  autovacuum_multixact_freeze_max_age: restart(integer(10_000, 1e9), "Age in multixacts that forces a vacuum."),
  vacuum_cost_delay: user(amount("ms", 0, 100), "0", "The pause of a manual VACUUM."),
  vacuum_cost_limit: user(integer(1, 10_000), "200", "Work between its pauses."),
  vacuum_freeze_min_age: user(integer(0, 1e9), "50000000", "Age at which a vacuum freezes a row."),
  vacuum_freeze_table_age: user(integer(0, 1e9), "150000000", "Age at which it scans the whole table."),
  vacuum_buffer_usage_limit: since(16, user(offOr(0, "kB", 128, 2 ** 24), "2MB", "Cache that it may use; 0 is all.")),
  vacuum_truncate: since(18, user(FLAG, "on", "Gives back a table's empty end, under an exclusive lock.")),
};

const PLANNER = {
  effective_cache_size: user(amount("8kB", 1), "4GB", "The cache that the planner assumes."),
  effective_io_concurrency: user(integer(0, 1000), "1", "Reads that a query asks for at once."),
  maintenance_io_concurrency: user(integer(0, 1000), "10", "The same for VACUUM and the like."),
  default_statistics_target: user(integer(1, 10_000), "100", "Detail of the statistics that ANALYZE gathers."),
  seq_page_cost: user(COST, "1", "Cost of reading the next page."),
  random_page_cost: user(COST, "4", "Cost of reading any other page."),
  cpu_tuple_cost: user(COST, "0.01", "Cost of handling a row."),
  cpu_index_tuple_cost: user(COST, "0.005", "Cost of handling an index entry."),
  cpu_operator_cost: user(COST, "0.0025", "Cost of an operator or a function."),
  parallel_setup_cost: user(COST, "1000", "Cost of starting parallel workers."),
  parallel_tuple_cost: user(COST, "0.1", "Cost of passing a row from a worker."),
  min_parallel_table_scan_size: user(amount("8kB", 0, 2 ** 29), "8MB", "Smallest table that is scanned in parallel."),
  min_parallel_index_scan_size: user(amount("8kB", 0, 2 ** 29), "512kB", "Smallest index that is."),
  max_worker_processes: restart(integer(8, 256), "Background workers of all kinds."),
  max_parallel_workers: user(integer(0, 256), "8", "Those of them that parallel work may take."),
  max_parallel_workers_per_gather: user(integer(0, 256), "2", "Workers for one step of a query."),
  max_parallel_maintenance_workers: user(integer(0, 256), "2", "Workers for one CREATE INDEX or VACUUM."),
  from_collapse_limit: user(integer(1, 100), "8", "Most tables for which subqueries are merged."),
  join_collapse_limit: user(integer(1, 100), "8", "Most tables for which joins are reordered."),
  geqo: method("a genetic search for large joins"),
  geqo_threshold: user(integer(2, 100), "12", "Tables from which it does."),
  cursor_tuple_fraction: user(real(0, 1), "0.1", "Share of a cursor's rows that is expected to be read."),
  constraint_exclusion: user(oneOf("partition", "on", "off"), "partition", "Skips tables by their constraints."),
  plan_cache_mode: user(
    oneOf("auto", "force_generic_plan", "force_custom_plan"),
    "auto",
    "How prepared statements are planned.",
  ),
  jit: user(FLAG, "off", "Compiles costly queries."),
  jit_above_cost: user(JIT_COST, "100000", "Cost from which it does; -1 is never."),
  jit_inline_above_cost: user(JIT_COST, "500000", "Cost from which it inlines functions; -1 is never."),
  jit_optimize_above_cost: user(JIT_COST, "500000", "Cost from which it optimizes; -1 is never."),
  enable_bitmapscan: method("bitmap scans"),
  enable_gathermerge: method("gather merges"),
  enable_hashagg: method("hashed aggregation"),
  enable_hashjoin: method("hash joins"),
  enable_incremental_sort: method("incremental sorts"),
  enable_indexonlyscan: method("index-only scans"),
  enable_indexscan: method("index scans"),
  enable_material: method("materialization"),
  enable_memoize: method("memoization"),
  enable_mergejoin: method("merge joins"),
  enable_nestloop: method("nested loops"),
  enable_parallel_append: method("parallel appends"),
  enable_parallel_hash: method("parallel hashes"),
  enable_partition_pruning: method("partition pruning"),
  enable_partitionwise_aggregate: method("aggregation by partition", "off"),
  enable_partitionwise_join: method("joins by partition", "off"),
  enable_seqscan: method("sequential scans"),
  enable_sort: method("explicit sorts"),
};

const LOGS_AND_STATISTICS = {
  log_min_duration_statement: superuser(amount("ms", -1), "-1", "Logs statements that take this long; -1 is none."),
  log_min_duration_sample: superuser(amount("ms", -1), "-1", "Logs a sample of those that take this long; -1 is none."),
  log_statement_sample_rate: superuser(real(0, 1), "1", "The share that the sample has."),
  log_statement: superuser(oneOf("none", "ddl", "mod", "all"), "none", "Which statements are always logged."),
  log_parameter_max_length: superuser(amount("B", -1, 2 ** 30 - 1), "0", "How much of their values is; -1 is all."),
  log_lock_waits: superuser(FLAG, "off", "Logs waits for a lock that outlast deadlock_timeout."),
  log_temp_files: superuser(amount("kB", -1), "-1", "Logs temporary files of this size; -1 is none."),
  log_autovacuum_min_duration: reload(amount("ms", -1), "Logs autovacuums that take this long; -1 is none."),
  log_checkpoints: reload(FLAG, "Logs checkpoints."),
  log_recovery_conflict_waits: reload(FLAG, "Logs when replay waits for a query on a standby."),
  track_io_timing: superuser(FLAG, "off", "Measures the time of reads and writes."),
  track_wal_io_timing: superuser(FLAG, "off", "The same for the WAL."),
  track_functions: superuser(oneOf("none", "pl", "all"), "none", "Which functions' calls are counted."),
  track_activity_query_size: restart(amount("B", 1024, 32_768), "How much of a running query's text is shown."),
  "pg_stat_statements.max": restart(integer(100, 50_000), "How many different statements are tracked."),
  "pg_stat_statements.track": superuser(oneOf("none", "top", "all"), "none", "With all, also those inside functions."),
  "pg_stat_statements.track_utility": superuser(FLAG, "off", "Also tracks DDL and other commands."),
  "pg_stat_statements.track_planning": superuser(FLAG, "off", "Also tracks the time of planning."),
};

const SESSIONS = {
  default_text_search_config: user(
    { type: "text search configuration" },
    "pg_catalog.simple",
    "The language of to_tsvector and to_tsquery.",
  ),
  timezone: user({ type: "time zone" }, "GMT", "The zone in which times are read and shown."),
  datestyle: user(oneOf("iso, mdy", "iso, dmy", "iso, ymd"), "iso, mdy", "How a date such as 01/02/03 is read."),
  intervalstyle: user(
    oneOf("postgres", "postgres_verbose", "sql_standard", "iso_8601"),
    "postgres",
    "How intervals are shown.",
  ),
  bytea_output: user(oneOf("hex", "escape"), "hex", "How bytea is shown."),
  extra_float_digits: user(integer(-15, 3), "1", "How exactly floating-point numbers are shown."),
  // A standby refuses every transaction that is serializable.
  default_transaction_isolation: user(
    oneOf("read committed", "repeatable read"),
    "read committed",
    "The isolation of transactions that ask for none.",
  ),
};

const ALL = {
  ...MEMORY,
  ...LOCKS_AND_TIMEOUTS,
  ...STANDBYS_AND_WAL,
  ...VACUUM,
  ...PLANNER,
  ...LOGS_AND_STATISTICS,
  ...SESSIONS,
};

export type TunableName = keyof typeof ALL;

export const TUNABLES = Object.entries(ALL) as [TunableName, Tunable][];

export function tunablesOf(major: number): [TunableName, Tunable][] {
  return TUNABLES.filter(([, { since = 0 }]) => since <= major);
}
