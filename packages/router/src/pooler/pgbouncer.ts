import { randomBytes } from "node:crypto";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { PoolerSettings } from "@howdah/contracts";
import { listen, waitFor, writeAtomically } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import { ProxyProcess } from "../proxy-process.ts";
import { ADMIN, CONFIG_FILE, type Launch, LOOPBACK, type Route, renderFiles } from "./config.ts";

const CONSOLE_TIMEOUT_MS = 30_000;
const LOGINS_TIMEOUT_MS = 1000;

/** `port` is where it connects from. `link` names its connection to PostgreSQL, during a transaction. */
const client = z.object({ user: z.string(), port: z.coerce.number(), link: z.string().nullable() });
export type Client = z.infer<typeof client>;

const pool = z.object({ sv_login: z.coerce.number() });

/** One run of PgBouncer, on a port of its own on loopback. */
export class PgBouncer {
  readonly process: ProxyProcess;
  readonly #launch: Launch;
  readonly #console: pg.Client;
  /** PAUSE answers only when the last transaction has ended, so it gets a console of its own. */
  #pause: { console: pg.Client; drained: Promise<unknown> } | null = null;

  static async start(settings: PoolerSettings, log: string): Promise<PgBouncer> {
    const launch = { settings, port: await anyFreePort(), adminPassword: randomBytes(24).toString("hex") };
    await writeFiles(launch, { server: null, logins: [] });
    const started = await ProxyProcess.start(settings.program, [CONFIG_FILE], log);
    return new PgBouncer(started, launch, await started.ready(() => openConsole(launch, CONSOLE_TIMEOUT_MS)));
  }

  private constructor(started: ProxyProcess, launch: Launch, adminConsole: pg.Client) {
    this.process = started;
    this.#launch = launch;
    this.#console = adminConsole;
  }

  get address(): { host: string; port: number } {
    return { host: LOOPBACK, port: this.#launch.port };
  }

  /** Connections to PostgreSQL are replaced as their transactions end. */
  async reroute(route: Route): Promise<void> {
    await writeFiles(this.#launch, route);
    await this.#awaitLogins();
    await this.#console.query("RELOAD");
  }

  /** New transactions wait from now on. Those that are open get `waitMs` to end; says whether all did. */
  async pause(waitMs: number): Promise<boolean> {
    if (!this.#pause) {
      const own = await openConsole(this.#launch);
      if (waitMs > 0) await this.#awaitLogins();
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

  async clients(): Promise<Client[]> {
    return z.array(client).parse((await this.#console.query("SHOW CLIENTS")).rows);
  }

  /**
   * PAUSE and RELOAD cut off a login to PostgreSQL that is under way. PgBouncer takes that for a failing server, and
   * turns transactions away until its next login has succeeded.
   */
  async #awaitLogins(): Promise<void> {
    const untilMs = performance.now() + LOGINS_TIMEOUT_MS;
    while (performance.now() < untilMs) {
      const pools = z.array(pool).parse((await this.#console.query("SHOW POOLS")).rows);
      if (pools.every(({ sv_login }) => sv_login === 0)) return;
      await sleep(2);
    }
  }
}

async function writeFiles(launch: Launch, route: Route): Promise<void> {
  for (const [name, content] of renderFiles(launch, route)) await writeAtomically(name, content);
}

async function openConsole({ port, adminPassword, settings }: Launch, queryTimeoutMs = 0): Promise<pg.Client> {
  const adminConsole = new pg.Client({
    host: LOOPBACK,
    port,
    database: "pgbouncer",
    user: ADMIN,
    password: adminPassword,
    // SCRAM proves the server too.
    ssl: settings.require_tls && { rejectUnauthorized: false },
    connectionTimeoutMillis: CONSOLE_TIMEOUT_MS,
    query_timeout: queryTimeoutMs,
  });
  // The next command fails too, which is where it is dealt with.
  adminConsole.on("error", () => {});
  await adminConsole.connect();
  return adminConsole;
}

/** From the system's range, since Howdah's own has ports that belong to stopped instances. */
async function anyFreePort(): Promise<number> {
  const server = createServer();
  await listen(server, LOOPBACK, 0);
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}
