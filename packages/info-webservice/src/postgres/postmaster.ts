import type { ChildProcess } from "node:child_process";
import { closeSync, fstatSync, openSync } from "node:fs";
import { open, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { AgentConfig } from "@howdah/contracts";
import { readIfPresent, spawnBound } from "@howdah/host";

export const POSTGRES_LOG = "postgresql.log";

/** How long an immediate shutdown may take. PostgreSQL kills its own children after five seconds. */
const QUIT_MS = 6000;

/** One run of PostgreSQL's main process. It gets an immediate shutdown when the agent dies. */
export class Postmaster {
  /** Gives the cause, or null when it was asked to stop. */
  readonly exited: Promise<string | null>;
  readonly #child: ChildProcess;
  readonly #dataDir: string;
  #stopping = false;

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

  /** What each child says that it is doing. Empty where the system does not tell. */
  async childTitles(): Promise<string[]> {
    const read = (path: string): Promise<string> => readFile(`/proc/${path}`, "utf8").catch(() => "");
    const children = (await read(`${this.pid}/task/${this.pid}/children`)).split(" ").filter(Boolean);
    return (await Promise.all(children.map((pid) => read(`${pid}/cmdline`)))).filter(Boolean);
  }

  /** A fast shutdown for at most `graceMs`, then an immediate one. */
  async stop(graceMs: number): Promise<void> {
    this.#stopping = true;
    this.#child.kill(graceMs > 0 ? "SIGINT" : "SIGQUIT");
    const timers = [
      setTimeout(() => this.#child.kill("SIGQUIT"), graceMs),
      setTimeout(() => this.#child.kill("SIGKILL"), graceMs + QUIT_MS),
      setInterval(() => void this.#quitIfOnlyArchiving(), 10),
    ];
    // One that is frozen would not hear the request.
    this.#child.kill("SIGCONT");
    await this.exited;
    for (const timer of timers) clearTimeout(timer);
  }

  /** By then the data is shut down and sent to the standbys. What is left to archive can wait for the next start. */
  async #quitIfOnlyArchiving(): Promise<void> {
    const titles = await this.childTitles();
    const isArchiver = (title: string): boolean => / archiver\b/.test(title);
    const others = titles.filter((title) => !/ logger\b/.test(title));
    if (others.length > 0 && others.every(isArchiver)) this.#child.kill("SIGQUIT");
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
