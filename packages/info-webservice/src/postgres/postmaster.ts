import type { ChildProcess } from "node:child_process";
import { closeSync, fstatSync, openSync } from "node:fs";
import { open, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { AgentConfig } from "@howdah/contracts";
import {
  childrenOfPostmaster,
  killAppBackends,
  type PostgresProcess,
  readIfPresent,
  servesApp,
  signalBackend,
  spawnBound,
} from "@howdah/host";
import { readControlFile } from "../data/control-file.ts";

export const POSTGRES_LOG = "postgresql.log";

/** How long an immediate shutdown may take. PostgreSQL kills its own children after five seconds. */
const QUIT_MS = 6000;

/** How long a shutdown lets the apps' statements run, and then the commits that wait for standbys. */
const STATEMENT_GRACE_MS = 25;
const COMMIT_GRACE_MS = 500;
const DISMISSAL_MS = 5000;

export interface PostmasterOptions {
  env?: Record<string, string>;
  /** Apps connect to it. It is then killed when the agent dies, so that it tells them nothing: see `killAppBackends`. */
  servesApps?: boolean;
}

/** One run of PostgreSQL's main process. It does not outlive the agent. */
export class Postmaster {
  /** Gives the cause, or null when it was asked to stop. */
  readonly exited: Promise<string | null>;
  /** As `exited`, but at a shutdown as soon as the last WAL has reached the standbys, which may then elect. */
  readonly finished: Promise<string | null>;
  readonly #child: ChildProcess;
  readonly #config: AgentConfig;
  #stopping = false;
  #readsControlFile = false;
  #finish = (): void => {};

  constructor(config: AgentConfig, args: string[], { env = {}, servesApps = false }: PostmasterOptions = {}) {
    const logFile = join(config.log_dir, POSTGRES_LOG);
    const log = openSync(logFile, "a", 0o600);
    const logOffset = fstatSync(log).size;
    const program = join(config.bin_dir, "postgres");
    const deathSignal = servesApps ? "SIGKILL" : "SIGQUIT";
    this.#child = spawnBound(program, args, { env, stdio: ["ignore", log, log], deathSignal });
    closeSync(log);
    this.#config = config;
    this.exited = new Promise((resolve) => {
      this.#child.on("error", (error) => resolve(error.message));
      this.#child.on("exit", (code, signal) => {
        if (this.#stopping) resolve(null);
        else if (signal) resolve(`PostgreSQL was killed by ${signal}.`);
        else resolve(lastComplaint(logFile, logOffset).then((words) => `PostgreSQL exited (${code}). ${words}`.trim()));
      });
    });
    this.finished = new Promise((resolve) => {
      this.#finish = () => resolve(null);
      void this.exited.then(resolve);
    });
  }

  get pid(): number | null {
    return this.#child.pid ?? null;
  }

  get isAlive(): boolean {
    return this.pid !== null && this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Until it is "starting", a signal would kill it. From "ready" on it takes connections. */
  async phase(): Promise<"launching" | "starting" | "ready"> {
    const lines = (await readIfPresent(join(this.#config.data_dir, "postmaster.pid")))?.split("\n") ?? [];
    if (Number(lines[0]) !== this.pid) return "launching";
    return lines[7]?.trim() === "ready" ? "ready" : "starting";
  }

  reload(): void {
    this.#child.kill("SIGHUP");
  }

  /** Works on a standby that takes no queries, too. */
  async promote(): Promise<void> {
    await writeFile(join(this.#config.data_dir, "promote"), "");
    this.#child.kill("SIGUSR1");
  }

  children(): Iterable<PostgresProcess> {
    return this.isAlive && this.pid !== null ? childrenOfPostmaster(this.pid) : [];
  }

  /** A fast shutdown for at most `graceMs`, then an immediate one. */
  async stop(graceMs: number): Promise<void> {
    this.#stopping = true;
    const quit = (): void => {
      killAppBackends(this.children());
      this.#child.kill("SIGQUIT");
    };
    if (graceMs > 0 && (await this.#drainApps())) this.#child.kill("SIGINT");
    else quit();
    const timers = [
      setTimeout(quit, graceMs),
      setTimeout(() => this.#child.kill("SIGKILL"), graceMs + QUIT_MS),
      setInterval(() => this.#quitIfOnlyArchiving().catch(() => {}), 5),
    ];
    // One that is frozen would not hear the request.
    this.#child.kill("SIGCONT");
    await this.exited;
    for (const timer of timers) clearTimeout(timer);
  }

  /** For while the standbys still run: afterwards no commit can keep `stop` from shutting down cleanly. */
  async dismissApps(): Promise<void> {
    this.#child.kill("SIGTERM");
    for (const endMs = performance.now() + DISMISSAL_MS; performance.now() < endMs; await sleep(2)) {
      if (!(await this.#drainApps())) continue;
      const left = [...this.children()].filter(servesApp);
      if (left.length === 0) return;
      for (const backend of left) signalBackend(backend, "SIGTERM");
    }
  }

  /**
   * Ends the apps' sessions between two statements, so that none is left in doubt about its commit. Says false when a
   * commit goes on waiting for standbys: a fast shutdown could make that look like a success.
   */
  async #drainApps(): Promise<boolean> {
    const apps = (): PostgresProcess[] => [...this.children()].filter(servesApp);
    if (apps().length === 0) return true;
    // A smart shutdown admits no new session, and leaves the open ones alone.
    this.#child.kill("SIGTERM");
    const endIdleUntil = async (isBusy: (backend: PostgresProcess) => boolean, graceMs: number): Promise<boolean> => {
      for (const endMs = performance.now() + graceMs; performance.now() < endMs; await sleep(1)) {
        let isOver = true;
        for (const backend of this.children()) {
          if (!servesApp(backend)) continue;
          if (/\) idle\b/.test(backend.title)) signalBackend(backend, "SIGTERM");
          else if (isBusy(backend)) isOver = false;
        }
        if (isOver) return true;
      }
      return false;
    };
    if (await endIdleUntil(() => true, STATEMENT_GRACE_MS)) return true;
    // Each such title names a position in the WAL, so it stands for one commit.
    const commits = new Set(apps().flatMap(({ title }) => (title.includes(" waiting for ") ? title : [])));
    return endIdleUntil(({ title }) => commits.has(title), COMMIT_GRACE_MS);
  }

  /** By then the data is shut down and sent to the standbys. What is left to archive can wait for the next start. */
  async #quitIfOnlyArchiving(): Promise<void> {
    if (this.#readsControlFile) return;
    let isArchiving = false;
    let hasCheckpointer = false;
    for (const { title } of this.children()) {
      if (/ archiver\b/.test(title)) isArchiving = true;
      else if (/ checkpointer$/.test(title)) hasCheckpointer = true;
      else if (!/ (logger|io worker)\b/.test(title)) return;
    }
    // From 18 on, the checkpointer and the I/O workers stay until the archiver has ended.
    if (!isArchiving || (hasCheckpointer && !(await this.#isShutDown()))) return;
    this.#child.kill("SIGQUIT");
    this.#finish();
  }

  async #isShutDown(): Promise<boolean> {
    this.#readsControlFile = true;
    try {
      return (await readControlFile(this.#config.bin_dir, this.#config.data_dir)).state.startsWith("shut down");
    } finally {
      this.#readsControlFile = false;
    }
  }
}

const BAD_SETTING = /LOG: {2}(?!skipping missing)/;

/** The gravest thing that this run logged near its end, leaving out refused connections. */
async function lastComplaint(logFile: string, fromOffset: number): Promise<string> {
  try {
    const file = await open(logFile);
    const { size } = await file.stat();
    const start = Math.max(size - 16_384, fromOffset <= size ? fromOffset : 0);
    const { buffer, bytesRead } = await file.read({ position: start }).finally(() => file.close());
    const lines = buffer.toString("utf8", 0, bytesRead).split("\n");
    const grave = /(PANIC|FATAL): {2}(?!the database system|terminating)|was terminated by|could not bind/;
    const gravest = lines.findLast((line) => grave.test(line));
    // For a config file it says only that there are errors. The lines before it name the settings.
    const reasons = gravest?.endsWith("contains errors") ? lines.filter((line) => BAD_SETTING.test(line)) : [];
    return [...reasons, gravest ?? ""].map((line) => line.replace(/^.*?[A-Z]+: {2}/, "")).join("; ");
  } catch {
    return "";
  }
}
