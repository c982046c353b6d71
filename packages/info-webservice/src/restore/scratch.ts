// A PostgreSQL on a copy of the data that no network reaches, and that archives nothing.
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, HowdahError, type PostgresSettings, standbyLimits } from "@howdah/contracts";
import { clearPostgresLeftovers, exists, renderPostgresConf, waitFor } from "@howdah/host";
import { readControlFile } from "../data/control-file.ts";
import { POSTGRES_LOG, Postmaster } from "../postgres/postmaster.ts";
import { type Login, type Postgres, Session } from "../postgres/session.ts";
import { SOCKET_ACCESS } from "../postgres/settings.ts";

/** It only names the socket. */
export const SCRATCH_PORT = 5432;
/** The last checkpoint may have much to write. */
const STOP_GRACE_MS = 3600_000;

export class Scratch implements Postgres {
  readonly config: AgentConfig;
  readonly data: string;
  readonly folder: string;
  #port = SCRATCH_PORT;
  #postmaster: Postmaster | null = null;

  /** Empties the folder, and makes it the working folder. */
  static async make(config: AgentConfig, folder: string): Promise<Scratch> {
    const scratch = new Scratch(config, folder);
    await clearPostgresLeftovers(scratch.data);
    await rm(folder, { recursive: true, force: true, maxRetries: 10 });
    await mkdir(scratch.data, { recursive: true, mode: 0o700 });
    process.chdir(folder);
    return scratch;
  }

  /** Takes the folder as it is. */
  static at(config: AgentConfig, folder: string): Scratch {
    return new Scratch(config, folder);
  }

  private constructor(config: AgentConfig, folder: string) {
    this.folder = folder;
    this.data = join(folder, "data");
    this.config = { ...config, data_dir: this.data, log_dir: folder };
  }

  /** Removes what a failed fetch has left. */
  async empty(): Promise<void> {
    await rm(this.data, { recursive: true, force: true, maxRetries: 10 });
    await mkdir(this.data, { mode: 0o700 });
  }

  /** Returns once recovery has ended. */
  async start(settings: PostgresSettings, env: Record<string, string>): Promise<void> {
    const file = join(this.folder, "postgresql.conf");
    await writeFile(join(this.folder, "pg_hba.conf"), `${SOCKET_ACCESS}\n`);
    await writeFile(file, renderPostgresConf({ ...(await this.#settings()), ...settings }));
    const postmaster = new Postmaster(this.config, ["-D", this.data, "-c", `config_file=${file}`], { env });
    this.#postmaster = postmaster;
    this.#port = Number(settings.port ?? SCRATCH_PORT);
    const isOpen = async (): Promise<boolean> => {
      if (postmaster.isAlive) return (await postmaster.phase()) === "ready";
      throw new HowdahError("failed", "ReplayFailed", await this.#causeOfExit(postmaster));
    };
    await waitFor(isOpen, { timeoutMs: Number.POSITIVE_INFINITY, onTimeout: () => new Error("It never opened.") });
  }

  get major(): number {
    return this.config.properties.postgresql.version;
  }

  open(login: Login): Promise<Session> {
    // Sessions find the socket in the working folder.
    process.chdir(this.folder);
    return Session.open(this.#port, login);
  }

  async stop(expected = "shut down"): Promise<void> {
    await this.#postmaster?.stop(STOP_GRACE_MS);
    const { state } = await readControlFile(this.config.bin_dir, this.data);
    if (state !== expected) throw new Error(`The copy of the data did not shut down cleanly: it is ${state}.`);
  }

  async #settings(): Promise<PostgresSettings> {
    const { limits } = await readControlFile(this.config.bin_dir, this.data);
    return {
      ...withLessMemory(this.config.properties.postgresql.config, limits),
      listen_addresses: "",
      port: SCRATCH_PORT,
      unix_socket_directories: "..",
      hba_file: join(this.folder, "pg_hba.conf"),
      // Then "ready" means that recovery is over, and the source's limits do not bind.
      hot_standby: false,
      // The new timeline's WAL is kept, marked .ready, for the agent to archive.
      archive_mode: "on",
      archive_command: "",
      archive_timeout: 0,
      autovacuum: false,
      restart_after_crash: false,
      max_logical_replication_workers: 0,
      logging_collector: false,
      log_destination: "stderr",
      lc_messages: "C",
    };
  }

  /** When WAL cannot be fetched, pgBackRest's words say more than PostgreSQL's. */
  async #causeOfExit(postmaster: Postmaster): Promise<string> {
    const log = await readFile(join(this.folder, POSTGRES_LOG), "utf8");
    const cause = [...log.matchAll(/(?:ERROR: \[\d+\]:|FATAL: |PANIC: ) (.*)/g)].slice(-2).map(([, words]) => words);
    const isReplaying = await exists(join(this.data, "recovery.signal"));
    const what = isReplaying ? "The WAL could not be replayed" : "PostgreSQL does not start";
    return `${what}: ${cause.join("; ") || (await postmaster.exited)}`;
  }
}

/**
 * A copy shares the machine, and on hosts the limit on memory, with the node's own PostgreSQL or with a second copy.
 * `inData` are the limits of the server that wrote it, of which only that on prepared transactions binds.
 */
export function withLessMemory(own: PostgresSettings, inData: Record<string, number>): PostgresSettings {
  const wanted = standbyLimits(own);
  return {
    ...own,
    shared_buffers: "32MB",
    wal_buffers: -1,
    max_pred_locks_per_transaction: 64,
    ...wanted,
    max_prepared_transactions: Math.max(wanted.max_prepared_transactions ?? 0, inData.max_prepared_transactions ?? 0),
  };
}
