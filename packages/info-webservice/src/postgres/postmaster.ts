import type { ChildProcess } from "node:child_process";
import { closeSync, fstatSync, openSync, readFileSync } from "node:fs";
import { open, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { readIfPresent, spawnBound } from "@howdah/host";

export const POSTGRES_LOG = "postgresql.log";

/** How long an immediate shutdown may take. PostgreSQL kills its own children after five seconds. */
const QUIT_MS = 6000;

export interface Child {
  pid: number;
  title: string;
}

/** One run of PostgreSQL's main process. It gets an immediate shutdown when the agent dies. */
export class Postmaster {
  /** Gives the cause, or null when it was asked to stop. */
  readonly exited: Promise<string | null>;
  /** As `exited`, but at a shutdown as soon as the last WAL has reached the standbys, which may then elect. */
  readonly finished: Promise<string | null>;
  readonly #child: ChildProcess;
  readonly #dataDir: string;
  #stopping = false;
  #finish = (): void => {};

  constructor(config: AgentConfig, args: string[], env: Record<string, string> = {}) {
    const logFile = join(config.log_dir, POSTGRES_LOG);
    const log = openSync(logFile, "a", 0o600);
    const logOffset = fstatSync(log).size;
    const program = join(config.bin_dir, "postgres");
    this.#child = spawnBound(program, args, { env, stdio: ["ignore", log, log], deathSignal: "SIGQUIT" });
    closeSync(log);
    this.#dataDir = config.data_dir;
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
    const lines = (await readIfPresent(join(this.#dataDir, "postmaster.pid")))?.split("\n") ?? [];
    if (Number(lines[0]) !== this.pid) return "launching";
    return lines[7]?.trim() === "ready" ? "ready" : "starting";
  }

  reload(): void {
    this.#child.kill("SIGHUP");
  }

  /** Works on a standby that takes no queries, too. */
  async promote(): Promise<void> {
    await writeFile(join(this.#dataDir, "promote"), "");
    this.#child.kill("SIGUSR1");
  }

  /** What each child says that it is doing. None where the system does not tell. */
  *children(): Generator<Child> {
    for (const pid of readProc(`${this.pid}/task/${this.pid}/children`).split(" ").filter(Boolean)) {
      const title = readProc(`${pid}/cmdline`);
      // One that only turns a connection away gets no title, and standbys keep knocking during a shutdown.
      if (title.startsWith("postgres: ")) yield { pid: Number(pid), title };
    }
  }

  /** A fast shutdown for at most `graceMs`, then an immediate one. */
  async stop(graceMs: number): Promise<void> {
    this.#stopping = true;
    this.#child.kill(graceMs > 0 ? "SIGINT" : "SIGQUIT");
    const timers = [
      setTimeout(() => this.#child.kill("SIGQUIT"), graceMs),
      setTimeout(() => this.#child.kill("SIGKILL"), graceMs + QUIT_MS),
      setInterval(() => this.#quitIfOnlyArchiving(), 5),
    ];
    // One that is frozen would not hear the request.
    this.#child.kill("SIGCONT");
    await this.exited;
    for (const timer of timers) clearTimeout(timer);
  }

  /** By then the data is shut down and sent to the standbys. What is left to archive can wait for the next start. */
  #quitIfOnlyArchiving(): void {
    let isArchiving = false;
    for (const { title } of this.children()) {
      if (/ archiver\b/.test(title)) isArchiving = true;
      else if (!/ logger\b/.test(title)) return;
    }
    if (!isArchiving) return;
    this.#child.kill("SIGQUIT");
    this.#finish();
  }
}

/** It touches no disk, and a shutdown needs the CPU that reading in the background would cost. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return "";
  }
}

/** The gravest thing that this run logged near its end, leaving out refused connections. */
async function lastComplaint(logFile: string, fromOffset: number): Promise<string> {
  try {
    const file = await open(logFile);
    const { size } = await file.stat();
    const start = Math.max(size - 16_384, fromOffset <= size ? fromOffset : 0);
    const { buffer, bytesRead } = await file.read({ position: start }).finally(() => file.close());
    const lines = buffer.toString("utf8", 0, bytesRead).split("\n");
    const grave = /(PANIC|FATAL): {2}(?!the database system|terminating)|was terminated by|could not bind/;
    return lines.findLast((line) => grave.test(line))?.replace(/^.*?[A-Z]+: {2}/, "") ?? "";
  } catch {
    return "";
  }
}
