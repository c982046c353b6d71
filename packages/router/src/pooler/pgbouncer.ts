import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { PoolerSettings } from "@howdah/contracts";
import { findSystemPort, waitFor, writeAtomically } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import { ProxyProcess } from "../proxy-process.ts";
import { CONFIG_FILE, type Launch, LOOPBACK, type Route, renderFiles } from "./config.ts";
import { awaitLogins, openConsole } from "./console.ts";
import { ownShare } from "./shares.ts";

const CONSOLE_TIMEOUT_MS = 30_000;
/** Each takes a file descriptor. */
const MOST_EXTRA = 20_000;

/** `port` is where it connects from. `link` names its connection to PostgreSQL, during a transaction. */
const client = z.object({ user: z.string(), state: z.string(), port: z.coerce.number(), link: z.string().nullable() });
export type Client = z.infer<typeof client>;

/** One run of PgBouncer, on a port of its own on loopback. */
export class PgBouncer {
  readonly process: ProxyProcess;
  readonly #launch: Launch;
  readonly #console: pg.Client;
  /** PAUSE answers only when the last transaction has ended, so it gets a console of its own. */
  #pause: { console: pg.Client; drained: Promise<unknown> } | null = null;
  #hasExtra = false;

  static async start(settings: PoolerSettings, logDir: string): Promise<PgBouncer> {
    const launch = { settings, port: await findSystemPort(LOOPBACK), adminPassword: randomBytes(24).toString("hex") };
    await writeFiles(launch, { server: null, logins: [] });
    const started = await ProxyProcess.start("pgbouncer", settings.program, [CONFIG_FILE], logDir);
    return new PgBouncer(started, launch, await started.ready(() => connect(launch, CONSOLE_TIMEOUT_MS)));
  }

  private constructor(started: ProxyProcess, launch: Launch, adminConsole: pg.Client) {
    this.process = started;
    this.#launch = launch;
    this.#console = adminConsole;
    started.ask = () => adminConsole.query("SHOW VERSION").then(Boolean);
  }

  get address(): { host: string; port: number } {
    return { host: LOOPBACK, port: this.#launch.port };
  }

  /** Connections to PostgreSQL are replaced as their transactions end. */
  async reroute(route: Route): Promise<void> {
    await writeFiles(this.#launch, route);
    await awaitLogins(this.#console);
    await this.#console.query("RELOAD");
  }

  /** New transactions wait from now on. Those that are open get `waitMs` to end; says whether all did. */
  async pause(waitMs: number): Promise<boolean> {
    if (!this.#pause) {
      const own = await connect(this.#launch);
      if (waitMs > 0) await awaitLogins(this.#console);
      this.#pause = { console: own, drained: own.query("PAUSE").catch(() => {}) };
    }
    return Promise.race([this.#pause.drained.then(() => true), sleep(waitMs, false)]);
  }

  /** Says whether it was paused. */
  async resume(): Promise<boolean> {
    if (!this.#pause) return false;
    // It is refused when it overtakes the PAUSE.
    const attempt = (): Promise<unknown> =>
      this.#console.query("RESUME").catch((error: unknown) => {
        if (!(error instanceof pg.DatabaseError)) throw error;
      });
    await waitFor(attempt, { timeoutMs: CONSOLE_TIMEOUT_MS, onTimeout: () => new Error("PgBouncer does not resume.") });
    this.#pause.console.end().catch(() => {});
    this.#pause = null;
    return true;
  }

  /**
   * From 1.26 on, it remembers `default_transaction_read_only` as each client last saw it, and sets it to that before each
   * of the client's transactions. No setting turns this off. New clients get the value of the pool's first login.
   */
  async tracksReadOnly(): Promise<boolean> {
    const [{ version }] = z
      .tuple([z.object({ version: z.string() })])
      .parse((await this.#console.query("SHOW VERSION")).rows);
    const [major = 0, minor = 0] = (/\d+\.\d+/.exec(version)?.[0] ?? "").split(".").map(Number);
    return major > 1 || minor >= 26;
  }

  /** Replaces the connections to PostgreSQL, and with them the settings that new clients are given. */
  async reconnect(): Promise<void> {
    await awaitLogins(this.#console);
    await this.#console.query("RECONNECT");
  }

  /** Clients beyond `max_clients`, until the next reload. */
  async admitExtra(count: number): Promise<void> {
    if (count === 0 && !this.#hasExtra) return;
    this.#hasExtra = count > 0;
    await this.#console.query(
      `SET max_client_conn = ${this.#launch.settings.max_clients + Math.min(count, MOST_EXTRA)}`,
    );
  }

  async clients(): Promise<Client[]> {
    return z.array(client).parse((await this.#console.query("SHOW CLIENTS")).rows);
  }
}

async function writeFiles(launch: Launch, route: Route): Promise<void> {
  for (const [name, content] of renderFiles(launch, route, await ownShare())) await writeAtomically(name, content);
}

function connect({ port, adminPassword, settings }: Launch, queryMs = 0): Promise<pg.Client> {
  return openConsole({ port, adminPassword, tls: settings.require_tls }, { connectMs: CONSOLE_TIMEOUT_MS, queryMs });
}
