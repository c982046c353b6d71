import type { ChildProcess } from "node:child_process";
import { appendFile } from "node:fs";
import { findProgram, spawnBound, waitFor } from "@howdah/host";

const WORDS_KEPT = 2000;
const START_TIMEOUT_MS = 30_000;

/** HAProxy or PgBouncer. It works in the router's own folder, and does not outlive the router. */
export class ProxyProcess {
  /** Resolves with why. */
  readonly ended: Promise<string>;
  hasEnded = false;
  readonly #child: ChildProcess;

  static async start(program: string, args: string[], log: string): Promise<ProxyProcess> {
    const path = await findProgram(program);
    if (!path) throw new Error(`${program} is not installed.`);
    return new ProxyProcess(path, args, log);
  }

  private constructor(path: string, args: string[], log: string) {
    this.#child = spawnBound(path, args, {
      cwd: process.cwd(),
      stdio: ["ignore", "ignore", "pipe"],
      deathSignal: "SIGKILL",
    });
    let words = "";
    this.#child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      words = (words + text).slice(-WORDS_KEPT);
      // A full disk must not take the proxy down.
      appendFile(log, text, { mode: 0o600 }, () => {});
    });
    this.ended = new Promise<string>((resolve) => {
      this.#child.on("error", ({ message }) => resolve(message));
      this.#child.on("close", (code, signal) => {
        resolve(`${path} ended (${signal ?? `exit code ${code}`}): ${words.trim().split("\n").slice(-3).join(" ")}`);
      });
    }).finally(() => {
      this.hasEnded = true;
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  signal(signal: NodeJS.Signals): void {
    this.#child.kill(signal);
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
