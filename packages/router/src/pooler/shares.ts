// A replaced router keeps its PgBouncer for as long as that has clients, so an instance may have many. The router that holds
// the port divides the instance's connections among them. It uses their consoles, which those of every release have.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "@howdah/contracts";
import { exists, identify, type Logger, readIfPresent, writeAtomically } from "@howdah/host";
import type pg from "pg";
import * as z from "zod";
import { ADMIN, CONFIG_FILE, LOGINS_FILE } from "./config.ts";
import { awaitLogins, openConsole, readPools } from "./console.ts";

/** In a PgBouncer's folder, so that it keeps its share through a reload or a restart. */
const SHARE_FILE = "share";
const SETTLED_MS = 1000;
const SHRINKING_MS = 50;
const TIMEOUTS = { connectMs: 2000, queryMs: 2000 };

const database = z.object({
  name: z.string(),
  pool_size: z.coerce.number(),
  max_connections: z.coerce.number(),
  current_connections: z.coerce.number(),
});

export interface Usage {
  /** The most connections that its clients could use. */
  demand: number;
  held: number;
}

/**
 * An older PgBouncer gets no new client, so it gets what its clients can use, up to an equal part. The newest gets the
 * rest, but only as the others let go of it. None gets 0, which PgBouncer takes for no limit.
 */
export function divide(allowance: number, older: Usage[]): { older: number[]; newest: number } {
  const shares = new Map<Usage, number>();
  let left = allowance;
  for (const usage of older.toSorted((a, b) => a.demand - b.demand)) {
    const share = Math.max(1, Math.min(usage.demand, Math.floor(left / (older.length - shares.size + 1))));
    shares.set(usage, share);
    left -= share;
  }
  const taken = [...shares].reduce((sum, [{ held }, share]) => sum + Math.max(held, share), 0);
  return { older: older.map((usage) => shares.get(usage) ?? 1), newest: Math.max(1, allowance - taken) };
}

/** For the PgBouncer in the working folder. Null when it has the instance's connections to itself. */
export async function ownShare(): Promise<number | null> {
  return Number(await readIfPresent(SHARE_FILE)) || null;
}

/** Call it before the first start. Beside others, a PgBouncer begins with the least. */
export async function claimShare(): Promise<void> {
  if ((await otherFolders()).length > 0) await writeAtomically(SHARE_FILE, "1");
}

/** Returns once this router's PgBouncer is the only one and has all, or `signal` aborts. */
export async function keepSharing(allowance: () => number, log: Logger, signal: AbortSignal): Promise<void> {
  const own = new Member(".");
  const others = new Map<string, Member>();
  const round = async (): Promise<"alone" | "settled" | "shrinking"> => {
    const folders = await otherFolders();
    for (const [folder, member] of others) if (!folders.includes(folder) && others.delete(folder)) member.close();
    for (const folder of folders) if (!others.has(folder)) others.set(folder, new Member(folder));
    const members = [...others.values()];
    await Promise.all([own, ...members].map((member) => member.measure()));
    const { older, newest } = divide(allowance(), members);
    if (signal.aborted) return "settled";
    // One that does not answer is killed by its router, and reads its share at its next start.
    await Promise.allSettled(members.map((member, index) => member.limit(older[index] ?? 1)));
    const isConfirmed = await own.limit(newest);
    if (members.length === 0 && isConfirmed) return "alone";
    return members.some(({ held }, index) => held > (older[index] ?? 1)) ? "shrinking" : "settled";
  };
  let shrinkingRounds = 0;
  while (!signal.aborted && (await ownShare().catch(() => 1)) !== null) {
    const outcome = await round().catch((error: unknown) =>
      log.warn(`Cannot share connections: ${describeError(error)}`),
    );
    if (outcome === "alone") break;
    // A long transaction may keep its connection for hours.
    shrinkingRounds = outcome === "shrinking" ? shrinkingRounds + 1 : 0;
    await sleep(Math.min(shrinkingRounds * SHRINKING_MS || SETTLED_MS, SETTLED_MS), null, { signal }).catch(() => {});
  }
  for (const member of [own, ...others.values()]) member.close();
}

/** One PgBouncer, known by its folder. While it does not answer, its last figures count. */
class Member implements Usage {
  demand = Number.POSITIVE_INFINITY;
  held = 0;
  readonly #folder: string;
  #console: pg.Client | null = null;
  /** Null while it does not answer, or knows no primary. */
  #limit: number | null = null;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async measure(): Promise<void> {
    this.#limit = null;
    try {
      this.#console ??= await this.#connect();
      const databases = z.array(database).parse((await this.#console.query("SHOW DATABASES")).rows);
      const ofApps = databases.filter(({ name }) => name !== "pgbouncer");
      const [app] = ofApps;
      if (!app) return;
      const pools = await readPools(this.#console);
      this.demand = pools.reduce((sum, pool) => sum + Math.min(pool.cl_active + pool.cl_waiting, app.pool_size), 0);
      this.held = Math.max(...ofApps.map(({ current_connections }) => current_connections));
      this.#limit = app.max_connections;
    } catch {
      this.close();
    }
  }

  /** Says whether it had that limit already. A released router undoes it with each reload, until the next round. */
  async limit(share: number): Promise<boolean> {
    const file = join(this.#folder, SHARE_FILE);
    if (this.#limit === share) return true;
    // A full disk must not keep the limit from being set.
    if ((await readIfPresent(file)) !== String(share)) await writeAtomically(file, String(share)).catch(() => {});
    if (!this.#console || this.#limit === null) return false;
    await this.#console.query(`SET max_db_connections = ${share}`);
    if (this.held <= share) return false;
    // The limit alone closes nothing. This replaces each connection as its transaction ends.
    await awaitLogins(this.#console);
    await this.#console.query("RECONNECT");
    return false;
  }

  close(): void {
    this.#console?.end().catch(() => {});
    this.#console = null;
  }

  async #connect(): Promise<pg.Client> {
    const read = async (file: string, pattern: RegExp): Promise<string> =>
      pattern.exec((await readIfPresent(join(this.#folder, file))) ?? "")?.[1] ??
      Promise.reject(new Error(`${file} is missing.`));
    const port = Number(await read(CONFIG_FILE, /^listen_port = (\d+)$/m));
    const adminPassword = await read(LOGINS_FILE, new RegExp(`^"${ADMIN}" "(\\w+)"$`, "m"));
    return openConsole({ port, adminPassword, tls: true }, TIMEOUTS);
  }
}

/** Each router works in a folder that is named by its pid. */
async function otherFolders(): Promise<string[]> {
  const pids = (await readdir("..")).filter((name) => Number(name) !== process.pid && identify(Number(name)));
  const folders = pids.map((pid) => join("..", pid));
  const isPooled = await Promise.all(folders.map((folder) => exists(join(folder, CONFIG_FILE))));
  return folders.filter((_, index) => isPooled[index]);
}
