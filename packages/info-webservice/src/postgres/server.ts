import { mkdir, realpath, rm } from "node:fs/promises";
import { join, relative } from "node:path";
import type { AgentConfig, StandbyLimits } from "@howdah/contracts";
import { SerialQueue, waitFor, writeAtomically } from "@howdah/host";
import pg from "pg";
import * as z from "zod";
import { RECEIPTS } from "../archive/settings.ts";
import { electionSettings, memberOf } from "../config.ts";
import { Postmaster } from "./postmaster.ts";
import { prepareStandby } from "./prepare.ts";
import { type Login, ownLogin, type Postgres, Session } from "./session.ts";
import { GENERATION_SETTING, IDLE, type Launch, MAIN_FILE, type Part, renderFiles } from "./settings.ts";

/** A running PostgreSQL: its process, its settings, and the agent's open connection to it. */
export class Server implements Postgres {
  readonly postmaster: Postmaster;
  /** While true, a pause in replay is the agent's own doing. */
  measuring = false;
  /** It has had an upstream in this run. */
  hasFollowed = false;
  readonly #launch: Launch;
  readonly #written: Map<string, string>;
  readonly #queue = new SerialQueue();
  readonly #refused = new Set<string>();
  #config: AgentConfig;
  #part = IDLE;
  #generation = 0;
  #settled = 0;
  #session: Session | null = null;

  /** Starts PostgreSQL as a standby of nobody, closed to apps. It may have exited again by the time this returns. */
  static async start(config: AgentConfig, signal: AbortSignal): Promise<Server> {
    await enterRunFolder(config);
    const socketDir = relative(await realpath(config.data_dir), await realpath(config.run_dir));
    const written = new Map<string, string>();
    const configure = async (limits: StandbyLimits): Promise<string[]> => {
      await writeChanged(config.run_dir, renderFiles(config, { limits, socketDir }, IDLE, 0), written);
      return ["-D", config.data_dir, "-c", `config_file=${join(config.run_dir, MAIN_FILE)}`];
    };
    const limits = await prepareStandby(config, configure, signal);
    await rm(join(config.run_dir, `.s.PGSQL.${memberOf(config, config.node_id).port}.lock`), { force: true });
    // The data may have been replaced, and a name then means another file.
    await rm(join(config.run_dir, RECEIPTS), { recursive: true, force: true });
    const args = await configure(limits);
    signal.throwIfAborted();
    return new Server(config, { limits, socketDir }, written, new Postmaster(config, args, { servesApps: true }));
  }

  private constructor(config: AgentConfig, launch: Launch, written: Map<string, string>, postmaster: Postmaster) {
    this.#config = config;
    this.#launch = launch;
    this.#written = written;
    this.postmaster = postmaster;
    void postmaster.exited.then(() => this.#session?.close());
  }

  get config(): AgentConfig {
    return this.#config;
  }

  get major(): number {
    return this.#config.properties.postgresql.version;
  }

  get part(): Part {
    return this.#part;
  }

  /** Writes the settings for a new part or manifest and asks for a reload. `settle` waits until it has happened. */
  change(part: Partial<Part>, config?: AgentConfig): Promise<void> {
    return this.#queue.run("settings", async () => {
      this.#config = config ?? this.#config;
      this.#part = { ...this.#part, ...part };
      this.hasFollowed ||= this.#part.upstream !== null;
      const render = (): Map<string, string> => renderFiles(this.#config, this.#launch, this.#part, this.#generation);
      if ([...render()].every(([name, content]) => this.#written.get(name) === content)) return;
      await this.until("start", async () => (await this.postmaster.phase()) !== "launching");
      this.#generation++;
      await writeChanged(this.#config.run_dir, render(), this.#written);
      this.postmaster.reload();
    });
  }

  /** Keeps these roles out until PostgreSQL stops. No binding ever gets the name of an earlier one. */
  refuseLogins(roles: string[]): Promise<void> {
    for (const role of roles) this.#refused.add(role);
    return this.change({ revoked: [...this.#refused].sort() });
  }

  /** Returns once new connections obey the latest change. */
  async reloaded(signal?: AbortSignal): Promise<void> {
    const generation = this.#generation;
    const session = await this.session();
    const current = `SELECT current_setting('${GENERATION_SETTING}')::int AS seen`;
    const hasReloaded = async (): Promise<boolean> =>
      (await session.row(z.object({ seen: z.int() }), current)).seen >= generation;
    await this.until("reload its settings", hasReloaded, signal);
  }

  /** Returns once every process of PostgreSQL has been told of the latest change too. */
  async awaitSettings(signal?: AbortSignal): Promise<void> {
    const generation = this.#generation;
    if (generation === this.#settled) return;
    await this.reloaded(signal);
    // The postmaster is still signalling the others. It answers a new connection, even with a refusal, only afterwards.
    await this.connect().then(
      (probe) => probe.close(),
      (error: unknown) => (error instanceof pg.DatabaseError ? undefined : Promise.reject(error)),
    );
    this.#settled = generation;
  }

  /** Some settings, such as a library to preload, pass a reload and then fail each new session. */
  async refusalOfSessions(): Promise<string | null> {
    try {
      (await this.connect()).close();
      return null;
    } catch (error) {
      // Not a lack of connections, nor a shutdown.
      return error instanceof pg.DatabaseError && !/^5[37]/.test(error.code ?? "") ? error.message : null;
    }
  }

  /** It stays open, so that apps that use up every connection cannot lock the agent out. */
  session(): Promise<Session> {
    return this.#queue.run("session", async () => {
      if (this.#session?.closed === false) return this.#session;
      this.#session = await this.connect();
      return this.#session;
    });
  }

  /** To the database `postgres`, as the superuser. Its commits do not wait for standbys. */
  connect(): Promise<Session> {
    return this.open(ownLogin(this.major));
  }

  async open(login: Login): Promise<Session> {
    if (!this.postmaster.isAlive) throw new Error("PostgreSQL is not running.");
    return Session.open(memberOf(this.#config, this.#config.node_id).port, login);
  }

  /** Asks `probe` in quick succession. `what` completes "PostgreSQL did not ...". */
  until(what: string, probe: () => Promise<boolean>, signal?: AbortSignal, timeoutMs?: number): Promise<boolean> {
    const whileAlive = (): Promise<boolean> =>
      this.postmaster.isAlive ? probe() : Promise.reject(new Error(`PostgreSQL exited before it could ${what}.`));
    return waitFor(whileAlive, {
      timeoutMs: timeoutMs ?? electionSettings(this.#config).stallMs,
      intervalMs: 4,
      signal,
      onTimeout: () => new Error(`PostgreSQL did not ${what} in time.`),
    });
  }
}

/** Makes the folders anew if they were removed. Sessions find the socket in the working folder. */
export async function enterRunFolder({ run_dir, log_dir }: AgentConfig): Promise<void> {
  for (const folder of [run_dir, log_dir]) await mkdir(folder, { recursive: true, mode: 0o700 });
  process.chdir(run_dir);
}

async function writeChanged(folder: string, files: Map<string, string>, written: Map<string, string>): Promise<void> {
  for (const [name, content] of files) {
    if (written.get(name) !== content) await writeAtomically(join(folder, name), content);
    written.set(name, content);
  }
}
