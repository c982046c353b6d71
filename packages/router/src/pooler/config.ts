import type { PoolerLogin, PoolerOrder, PoolerSettings } from "@howdah/contracts";

export const CONFIG_FILE = "pgbouncer.ini";
export const LOGINS_FILE = "logins.txt";
export const ADMIN = "howdah_pooler";
export const LOOPBACK = "127.0.0.1";

/** For the agent, rewinds and exports. */
const RESERVED_CONNECTIONS = 10;

/** What stays the same from a start of PgBouncer to its end. */
export interface Launch {
  settings: PoolerSettings;
  port: number;
  adminPassword: string;
}

export interface Route {
  /** Null until the first primary is known. */
  server: { host: string; port: number } | null;
  logins: PoolerLogin[];
  databases?: PoolerOrder["databases"];
}

/** The connections to each database that all of one machine's PgBouncers may have together. PgBouncer limits no total. */
export function allowanceOf({ max_connections, routers = 1 }: PoolerSettings, databases = 1): number {
  const total = Math.max(max_connections - RESERVED_CONNECTIONS, Math.floor(max_connections / 2));
  return Math.max(1, Math.floor(total / routers / databases));
}

/** The content of each file in PgBouncer's working folder. */
export function renderFiles(
  { settings, port, adminPassword }: Launch,
  { server, logins, databases }: Route,
  share: number | null,
): Map<string, string> {
  const { database } = settings;
  const main = {
    listen_addr: LOOPBACK,
    listen_port: port,
    listen_backlog: 4096,
    unix_socket_dir: "",
    pool_mode: "transaction",
    default_pool_size: settings.pool_size,
    max_client_conn: settings.max_clients,
    max_db_connections: Math.min(share ?? Infinity, allowanceOf(settings, databases?.count)),
    query_wait_timeout: settings.wait_timeout_ms / 1000,
    // By default one failed login would keep apps out for 15 s after a failover.
    server_login_retry: 0.1,
    // It has only the verifiers. A client's own proof gives it the key with which to log in as that client.
    auth_type: "scram-sha-256",
    auth_file: LOGINS_FILE,
    admin_users: ADMIN,
    client_tls_sslmode: settings.require_tls ? "require" : "allow",
    client_tls_cert_file: "server.crt",
    client_tls_key_file: "server.key",
    // No client's certificate counts. Without this, each reload would read all of the system's CAs while apps wait.
    client_tls_ca_file: "server.crt",
    server_tls_sslmode: "require",
    // JDBC sends it.
    ignore_startup_parameters: "extra_float_digits",
    // DROP DATABASE waits 5 s for the database's other sessions to end.
    server_idle_timeout: databases?.come_and_go ? 2 : 600,
    // It remembers each database that a client has named, also one that does not exist.
    autodb_idle_timeout: 60,
    log_connections: 0,
    log_disconnections: 0,
    log_stats: 0,
  };
  const ini = [
    "[databases]",
    ...(server ? [database, ...(databases ? ["*"] : [])] : []).map(
      (name) => `${name} = host=${server?.host} port=${server?.port}`,
    ),
    "[pgbouncer]",
    ...Object.entries(main).map(([name, value]) => `${name} = ${value}`),
  ];
  const users = [{ name: ADMIN, verifier: adminPassword }, ...logins];
  return new Map([
    ["server.crt", settings.certificate],
    ["server.key", settings.private_key],
    [LOGINS_FILE, users.map(({ name, verifier }) => `"${name}" "${verifier}"\n`).join("")],
    [CONFIG_FILE, `${ini.join("\n")}\n`],
  ]);
}
