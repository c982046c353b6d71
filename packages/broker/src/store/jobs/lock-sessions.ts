// Each lock has a session to itself. Logging in costs more than all else in a short turn, so a session that is done
// waits a moment for the next.
import pg from "pg";
import { sessionConfig } from "../session-config.ts";

const WAIT_MS = 1000;
const IDLE_MS = 250;

const pools = new Map<string, pg.Pool>();

interface Times {
  leaseMs: number;
  takeoverMs: number;
}

export async function takeSession(databaseUrl: string, { leaseMs, takeoverMs }: Times): Promise<pg.PoolClient> {
  const pool = poolOf(databaseUrl, leaseMs);
  for (;;) {
    const mayBeStale = pool.idleCount > 0;
    const client = await pool.connect();
    try {
      await client.query(`set lock_timeout = ${WAIT_MS}; set idle_session_timeout = ${takeoverMs}`);
      return client;
    } catch (error) {
      client.release(true);
      if (!mayBeStale) throw error;
    }
  }
}

function poolOf(databaseUrl: string, leaseMs: number): pg.Pool {
  const key = `${leaseMs} ${databaseUrl}`;
  const known = pools.get(key);
  if (known) return known;
  const pool = new pg.Pool({
    ...sessionConfig(databaseUrl, "howdah-lock"),
    connectionTimeoutMillis: leaseMs,
    query_timeout: leaseMs,
    max: Number.POSITIVE_INFINITY,
    idleTimeoutMillis: IDLE_MS,
    allowExitOnIdle: true,
  });
  // A broken session shows in its next query.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  pools.set(key, pool);
  return pool;
}
