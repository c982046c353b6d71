import type { ChildProcess } from "node:child_process";
import { randomUUID } from "node:crypto";
import { appendFile } from "node:fs";
import { join } from "node:path";
import { findProgram, HangDetector, recordIncident, spawnBound, waitFor } from "@howdah/host";

const WORDS_KEPT = 2000;
const START_TIMEOUT_MS = 30_000;
const LOOK_MS = 1000;

type ProxyName = "haproxy" | "pgbouncer";

/** HAProxy or PgBouncer. It works in the router's own folder, does not outlive the router, and is killed when it hangs. */
export class ProxyProcess {
  /** Resolves with why. */
  readonly ended: Promise<string>;
  hasEnded = false;
  /** Asks whether it still answers, once it is ready and for as long as it can be reached. */
  ask: (() => Promise<boolean>) | null = null;
  readonly #child: ChildProcess;
  readonly #name: ProxyName;
  readonly #logDir: string;
  readonly #id = randomUUID();

  static async start(name: ProxyName, program: string, args: string[], logDir: string): Promise<ProxyProcess> {
    const path = await findProgram(program);
    if (!path) throw new Error(`${program} is not installed.`);
    return new ProxyProcess(name, path, args, logDir);
  }

  private constructor(name: ProxyName, path: string, args: string[], logDir: string) {
    this.#name = name;
    this.#logDir = logDir;
    this.#child = spawnBound(path, args, {
      cwd: process.cwd(),
      stdio: ["ignore", "ignore", "pipe"],
      deathSignal: "SIGKILL",
    });
    let words = "";
    this.#child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      words = (words + text).slice(-WORDS_KEPT);
      // A full disk must not take the proxy down.
      appendFile(join(logDir, `${name}.log`), text, { mode: 0o600 }, () => {});
    });
    const detector = new HangDetector(this.#child.pid ?? 0);
    const watch = setInterval(() => {
      if (!detector.hangs(this.ask)) return;
      void this.noteFailure("hung");
      this.signal("SIGKILL");
    }, LOOK_MS);
    this.ended = new Promise<string>((resolve) => {
      this.#child.on("error", ({ message }) => resolve(message));
      this.#child.on("close", (code, signal) => {
        resolve(`${path} ended (${signal ?? `exit code ${code}`}): ${words.trim().split("\n").slice(-3).join(" ")}`);
      });
    }).finally(() => {
      clearInterval(watch);
      this.hasEnded = true;
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  signal(signal: NodeJS.Signals): void {
    this.#child.kill(signal);
  }

  /** For the supervisor, which has a node notify. Only the first cause counts. */
  noteFailure(cause: "died" | "hung"): Promise<void> {
    return recordIncident(this.#logDir, { process: this.#id, program: this.#name, node: null, cause });
  }

  /** Gives the first answer of `probe`, which rejects until the program is ready. Otherwise ends it, and throws. */
  async ready<T>(probe: () => Promise<T>): Promise<T> {
    const attempt = async (): Promise<T | null> =>
      this.hasEnded ? Promise.reject(new Error(await this.ended)) : probe().catch(() => null);
    const onTimeout = (): Error => {
      this.signal("SIGKILL");
      return new Error(`${this.#child.spawnargs.join(" ")} does not answer.`);
    };
    return waitFor(attempt, { timeoutMs: START_TIMEOUT_MS, intervalMs: 5, onTimeout });
  }
}
