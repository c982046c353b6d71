// PgBouncer's admin console.
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import * as z from "zod";
import { ADMIN, type Launch, LOOPBACK } from "./config.ts";

const LOGINS_TIMEOUT_MS = 1000;

const count = z.coerce.number();
const pool = z.object({ database: z.string(), cl_active: count, cl_waiting: count, sv_login: count });

export type ConsoleAccess = Pick<Launch, "port" | "adminPassword"> & { tls: boolean };

export async function openConsole(
  { port, adminPassword, tls }: ConsoleAccess,
  { connectMs, queryMs }: { connectMs: number; queryMs: number },
): Promise<pg.Client> {
  const adminConsole = new pg.Client({
    host: LOOPBACK,
    port,
    database: "pgbouncer",
    user: ADMIN,
    password: adminPassword,
    // SCRAM proves the server too.
    ssl: tls && { rejectUnauthorized: false },
    connectionTimeoutMillis: connectMs,
    query_timeout: queryMs,
  });
  // The next command fails too, which is where it is dealt with.
  adminConsole.on("error", () => {});
  await adminConsole.connect();
  return adminConsole;
}

/** One for each binding that has had a client. */
export async function readPools(adminConsole: pg.Client): Promise<z.infer<typeof pool>[]> {
  const pools = z.array(pool).parse((await adminConsole.query("SHOW POOLS")).rows);
  return pools.filter(({ database }) => database !== "pgbouncer");
}

/**
 * PAUSE, RELOAD and RECONNECT cut off a login to PostgreSQL that is under way. PgBouncer takes that for a failing server,
 * and turns transactions away until its next login has succeeded.
 */
export async function awaitLogins(adminConsole: pg.Client): Promise<void> {
  const untilMs = performance.now() + LOGINS_TIMEOUT_MS;
  while (performance.now() < untilMs) {
    if ((await readPools(adminConsole)).every(({ sv_login }) => sv_login === 0)) return;
    await sleep(2);
  }
}
