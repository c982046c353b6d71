/** The agent sets these itself. Its promise rests on them, so a manifest may not. */
export const GUARDED_SETTINGS = [
  "config_file",
  "data_directory",
  "fsync",
  "full_page_writes",
  "hba_file",
  "hot_standby",
  "ident_file",
  "include",
  "include_dir",
  "include_if_exists",
  "listen_addresses",
  "port",
  "primary_conninfo",
  "primary_slot_name",
  "promote_trigger_file",
  "recovery_min_apply_delay",
  "recovery_target",
  "recovery_target_lsn",
  "recovery_target_name",
  "recovery_target_time",
  "recovery_target_timeline",
  "recovery_target_xid",
  "restart_after_crash",
  "restore_command",
  "ssl",
  "ssl_cert_file",
  "ssl_key_file",
  "synchronous_commit",
  "synchronous_standby_names",
  "unix_socket_directories",
  "wal_init_zero",
] as const;

/** A standby needs at least its primary's value of each: our default, and the name in pg_controldata. */
export const STANDBY_LIMITS = {
  max_connections: { fallback: 100, controlName: "max_connections" },
  max_worker_processes: { fallback: 8, controlName: "max_worker_processes" },
  max_wal_senders: { fallback: 20, controlName: "max_wal_senders" },
  max_prepared_transactions: { fallback: 0, controlName: "max_prepared_xacts" },
  max_locks_per_transaction: { fallback: 64, controlName: "max_locks_per_xact" },
} as const;

export type StandbyLimits = Record<string, number>;

/** The limits that a manifest's settings ask for. */
export function standbyLimits(config: Record<string, unknown>): StandbyLimits {
  return Object.fromEntries(
    Object.entries(STANDBY_LIMITS).map(([name, { fallback }]) => [name, Number(config[name] ?? fallback)]),
  );
}

export function lowersAnyLimit(from: StandbyLimits, to: StandbyLimits): boolean {
  return Object.entries(to).some(([name, value]) => value < (from[name] ?? 0));
}

export function findGuardedSetting(config: object): string | undefined {
  return Object.keys(config).find((name) => GUARDED_SETTINGS.some((guarded) => guarded === name.toLowerCase()));
}
