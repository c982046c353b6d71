import { EventEmitter, once } from "node:events";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import {
  describeError,
  type PoolerLogin,
  type PoolerOrder,
  type PoolerSettings,
  type RouterConfig,
} from "@howdah/contracts";
import type { Logger, PeerPassword } from "@howdah/host";
import { Relay } from "../entrance.ts";
import type { Greeting } from "../greeting.ts";
import type { Primary, PrimaryTracker } from "../primary.ts";
import { relay } from "../relay.ts";
import { allowanceOf } from "./config.ts";
import { ordersOf } from "./orders.ts";
import { type Client, PgBouncer } from "./pgbouncer.ts";
import { claimShare, keepSharing } from "./shares.ts";

const RETRY_MS = 50;
const RESTART_MS = 500;
const SLOWEST_LOOK_MS = 500;
const RECOUNT_MS = 250;

export interface PoolerOptions {
  settings: PoolerSettings;
  password: PeerPassword;
  tracker: PrimaryTracker;
  log: Logger;
}

/**
 * The address of the primary, through PgBouncer. PgBouncer serves only while a primary gives it orders, and is paused
 * otherwise. Connections are relayed to it, since it can neither hand a port over nor end one binding's clients.
 */
export class Pooler extends Relay {
  readonly #options: PoolerOptions;
  readonly #logDir: string;
  readonly #news = new EventEmitter<{ open: []; dismissed: [] }>().setMaxListeners(0);
  /** By the port from which PgBouncer sees each. */
  readonly #clients = new Map<number, Socket>();
  readonly #draining = new AbortController();
  /** While it has a primary. */
  #open: PgBouncer | null = null;
  #primary: Primary | null = null;
  #logins: PoolerLogin[] = [];
  #databases: PoolerOrder["databases"];
  #readOnly = false;
  #recount: NodeJS.Timeout | null = null;

  static async start(config: RouterConfig, options: PoolerOptions): Promise<Pooler> {
    const pooler = new Pooler(config, options);
    await claimShare();
    void pooler.#keepRunning(await pooler.#startPgBouncer());
    return pooler;
  }

  private constructor(config: RouterConfig, options: PoolerOptions) {
    super(config, config.port);
    this.#options = options;
    this.#logDir = config.log_dir;
  }

  override async open(): Promise<void> {
    await super.open();
    const { settings, log } = this.#options;
    void keepSharing(() => allowanceOf(settings, this.#databases?.count), log, this.#draining.signal);
  }

  override drain(): Promise<void> {
    this.#draining.abort();
    return super.drain();
  }

  override configure(config: RouterConfig): void {
    super.configure(config);
    if (!config.nodes.some(({ id }) => id === this.#primary?.node.id)) this.#news.emit("dismissed");
  }

  /**
   * New clients wait here while there is no primary, since here their leaving is noticed. A mere pause lets them log in: a
   * program that blocks in a login could not finish the transactions for which the pause waits.
   */
  protected async lead(greeting: Greeting, patience: AbortSignal): Promise<void> {
    for (;;) {
      if (!this.#open) await once(this.#news, "open", { signal: patience });
      await this.#options.tracker.find(patience);
      const port = this.#open && (await relay(greeting, this.#open.address))?.localPort;
      if (port) return this.#remember(greeting.client, port);
      await sleep(RETRY_MS, null, { signal: patience });
    }
  }

  #remember(client: Socket, port: number): void {
    this.#clients.set(port, client);
    client.on("close", () => this.#clients.get(port) === client && this.#clients.delete(port));
    for (const event of ["end", "close"]) client.on(event, () => this.#recountSoon());
  }

  #recountSoon(): void {
    this.#recount ??= setTimeout(async () => {
      const departed = await this.#discountDeparted().catch(() => 0);
      this.#recount = null;
      if (departed > 0) this.#recountSoon();
    }, RECOUNT_MS).unref();
  }

  /**
   * PgBouncer learns that a waiting client has left only when its turn comes, and cannot be told to drop it. So that such
   * clients do not keep the others out of a full pool's queue, it is given room for as many more.
   */
  async #discountDeparted(): Promise<number> {
    const pgbouncer = this.#open;
    if (!pgbouncer) return 0;
    const departed = (await pgbouncer.clients()).filter(
      ({ state, port }) => state.startsWith("waiting") && (this.#clients.get(port)?.readableEnded ?? true),
    );
    for (const { port } of departed) this.#clients.get(port)?.destroy();
    await pgbouncer.admitExtra(departed.length);
    return departed.length;
  }

  #startPgBouncer(): Promise<PgBouncer> {
    return PgBouncer.start(this.#options.settings, this.#logDir);
  }

  async #keepRunning(first: PgBouncer): Promise<never> {
    let pgbouncer: PgBouncer | null = first;
    for (;;) {
      try {
        pgbouncer ??= await this.#startPgBouncer();
        await this.#followPrimaries(pgbouncer);
      } catch (error) {
        this.#options.log.error(`Starting PgBouncer again. ${describeError(error)}`);
      }
      this.#open = null;
      // Its console may break before its end is known.
      void pgbouncer?.process.noteFailure("died");
      pgbouncer?.process.signal("SIGKILL");
      pgbouncer = null;
      await sleep(RESTART_MS);
    }
  }

  /** Throws once PgBouncer has ended, or no longer obeys. */
  async #followPrimaries(pgbouncer: PgBouncer): Promise<never> {
    const { tracker } = this.#options;
    const running = new AbortController();
    void pgbouncer.process.ended.then((cause) => running.abort(new Error(cause)));
    for (;;) {
      const primary = await tracker.find(running.signal).catch(() => Promise.reject(running.signal.reason));
      const whilePrimary = new AbortController();
      const end = (): void => whilePrimary.abort();
      const review = (next: Primary): unknown => isDeepStrictEqual(next, primary) || end();
      tracker.on("primary", review);
      this.#news.on("dismissed", end);
      running.signal.addEventListener("abort", end);
      await this.#obey(pgbouncer, primary, whilePrimary.signal).finally(() => {
        tracker.off("primary", review);
        this.#news.off("dismissed", end);
        running.signal.removeEventListener("abort", end);
      });
      this.#open = null;
      running.signal.throwIfAborted();
      await pgbouncer.pause(0);
      if (!whilePrimary.signal.aborted) await sleep(RETRY_MS);
    }
  }

  async #obey(pgbouncer: PgBouncer, primary: Primary, signal: AbortSignal): Promise<void> {
    const { settings, log } = this.#options;
    // A frozen or cut-off primary cannot end its transactions itself.
    if (!isDeepStrictEqual(primary, this.#primary)) await this.#endClients(pgbouncer, ({ link }) => Boolean(link));
    this.#primary = primary;
    for await (const { pause, logins, databases, read_only = false } of ordersOf(primary.node, this.#options, signal)) {
      if (!this.#open || !isDeepStrictEqual([logins, databases], [this.#logins, this.#databases]))
        await pgbouncer.reroute({ server: primary.node, logins, databases });
      this.#databases = databases;
      await this.#keepOnly(pgbouncer, logins);
      if (read_only !== this.#readOnly && (await pgbouncer.tracksReadOnly())) await this.#renewClients(pgbouncer);
      this.#readOnly = read_only;
      if (pause) {
        const drained = await pgbouncer.pause(settings.pause_timeout_ms);
        log.info(`Paused PgBouncer${drained ? "" : ", but a transaction is still open"}.`);
      } else if (await pgbouncer.resume()) log.info("Resumed PgBouncer.");
      this.#open = pgbouncer;
      this.#news.emit("open");
    }
  }

  /** Ends the clients whose login is gone, or has another password than the one with which they came. */
  async #keepOnly(pgbouncer: PgBouncer, logins: PoolerLogin[]): Promise<void> {
    const before = new Map(this.#logins.map(({ name, verifier }) => [name, verifier]));
    const valid = logins.filter(({ name, verifier }) => (before.get(name) ?? verifier) === verifier);
    const names = new Set(valid.map(({ name }) => name));
    this.#logins = logins;
    await this.#endClients(pgbouncer, ({ user }) => !names.has(user));
  }

  /**
   * Clients from before the parachute opened or lifted would go on as before, and only a new login corrects one. Each is
   * ended between two transactions, since one that is open may be freeing space.
   */
  async #renewClients(pgbouncer: PgBouncer): Promise<void> {
    await pgbouncer.reconnect();
    const stale = new Map(this.#clients);
    const endIdle = (): Promise<void> =>
      this.#endClients(pgbouncer, ({ port, link }) => !link && stale.get(port) === this.#clients.get(port));
    const endRest = async (): Promise<void> => {
      for (let pauseMs = 2; [...stale.values()].some(({ destroyed }) => !destroyed); pauseMs *= 1.2) {
        await sleep(Math.min(pauseMs, SLOWEST_LOOK_MS));
        await endIdle();
      }
    };
    await endIdle();
    // It fails only when PgBouncer does, which ends its clients too.
    endRest().catch(() => {});
  }

  async #endClients(pgbouncer: PgBouncer, isDue: (client: Client) => boolean): Promise<void> {
    for (const { port } of (await pgbouncer.clients()).filter(isDue)) this.#clients.get(port)?.destroy();
  }
}
