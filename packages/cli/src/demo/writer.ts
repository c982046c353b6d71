// An app that writes without pause and remembers what was acknowledged. The demo, the benchmarks and the tests share it.
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "@howdah/contracts";
import { waitFor } from "@howdah/host";
import pg from "pg";

export const TABLE = "create table writes (id uuid primary key)";

const PAUSE_MS = 10;
const TIMEOUT_MS = 2000;
const STANDSTILL_MS = 60_000;
const READ_ONLY = "25006";

interface Write {
  id: string;
  atMs: number;
}

export interface Writer {
  /** In the order of their acknowledgement. */
  acknowledged: Write[];
  /** Waits for this many more. */
  writes(count: number): Promise<void>;
  stop(): Promise<void>;
}

/** Tries every address at the same time, so that one that hangs never delays the write to another. */
export function startWriter(uris: string[], signal?: AbortSignal): Writer {
  const acknowledged: Write[] = [];
  const stopping = new AbortController();
  const loops = uris.map(async (uri) => {
    while (!stopping.signal.aborted) {
      await writeUntilBroken(uri, acknowledged, stopping.signal).catch(() => sleep(PAUSE_MS));
    }
  });
  return {
    acknowledged,
    async writes(count) {
      const enough = acknowledged.length + count;
      const onTimeout = (): Error => new Error("Writes are not being acknowledged.");
      await waitFor(() => acknowledged.length >= enough, { timeoutMs: STANDSTILL_MS, signal, onTimeout });
    },
    async stop() {
      stopping.abort();
      await Promise.all(loops);
    },
  };
}

export async function createTable(uri: string): Promise<void> {
  await countRows(uri, TABLE);
}

export async function countMissing(uri: string, writes: Write[]): Promise<number> {
  const ids = writes.map(({ id }) => id);
  return ids.length - (await countRows(uri, "select from writes where id = any($1)", [ids]));
}

export function longestGapS(writes: Write[]): number {
  return writes.reduce((gapMs, { atMs }, index) => Math.max(gapMs, atMs - (writes[index - 1]?.atMs ?? atMs)), 0) / 1000;
}

/** A timeout drops the connection. It never cancels, which could make a commit that no standby has look successful. */
async function writeUntilBroken(uri: string, acknowledged: Write[], signal: AbortSignal): Promise<void> {
  const timeouts = { connectionTimeoutMillis: TIMEOUT_MS, query_timeout: TIMEOUT_MS };
  const client = new pg.Client({ connectionString: uri, ...timeouts }).on("error", () => {});
  const drop = (): void => void client.connection.stream.destroy();
  signal.addEventListener("abort", drop);
  try {
    await client.connect();
    while (!signal.aborted) {
      const id = randomUUID();
      try {
        await client.query("insert into writes values ($1)", [id]);
        acknowledged.push({ id, atMs: performance.now() });
      } catch (error) {
        // A standby may be promoted, and the connection is then ready.
        if (errorCode(error) !== READ_ONLY) throw error;
      }
      await sleep(PAUSE_MS);
    }
  } finally {
    signal.removeEventListener("abort", drop);
    drop();
  }
}

async function countRows(uri: string, sql: string, values: unknown[] = []): Promise<number> {
  const client = new pg.Client({ connectionString: uri }).on("error", () => {});
  await client.connect();
  return (await client.query(sql, values).finally(() => client.end())).rows.length;
}
