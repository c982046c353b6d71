// A Howdah of the demo's own. It is run through its command line, so that the demo shows what anyone could type.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { chmod, mkdir, mkdtemp, realpath, rm, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { text } from "node:stream/consumers";
import { HowdahError } from "@howdah/contracts";
import { exists, runProgram, spawnBound, waitFor } from "@howdah/host";
import type { ZodType } from "zod";
import { locateDataDir } from "../data-dir.ts";
import { shippedPath } from "../this-package.ts";

const START_TIMEOUT_MS = 120_000;
/** No other setting of the user's applies, so the demo cannot reach a real broker or control database. */
const INHERITED = ["HOWDAH_PG_BIN", "HOWDAH_PORT_RANGE"];

export class Stage {
  readonly folder: string;
  readonly #signal: AbortSignal;
  readonly #env: Record<string, string>;
  #up: ChildProcess | null = null;

  static async build(signal: AbortSignal): Promise<Stage> {
    const folder = await realpath(await mkdtemp(join(tmpdir(), "howdah-demo-")));
    // Under root, PostgreSQL runs as another user, who has to pass through.
    await chmod(folder, 0o711);
    // Messages then suggest plain "howdah".
    await mkdir(join(folder, "bin"));
    await symlink(shippedPath("bin", "howdah"), join(folder, "bin", "howdah"));
    return new Stage(folder, signal);
  }

  private constructor(folder: string, signal: AbortSignal) {
    this.folder = folder;
    this.#signal = signal;
    this.#env = {
      ...Object.fromEntries(INHERITED.map((name) => [name, process.env[name] ?? ""])),
      PATH: [join(folder, "bin"), process.env.PATH].join(delimiter),
      HOWDAH_DATA_DIR: join(folder, "data"),
      HOWDAH_ALLOW_BLOCKING: "true",
      HOWDAH_BACKUPS: "false",
    };
  }

  async up(): Promise<void> {
    const up = spawnBound(process.execPath, [shippedPath("bin", "howdah"), "up", "--port", "0"], {
      env: this.#env,
      stdio: ["ignore", "ignore", "pipe"],
      deathSignal: "SIGTERM",
    });
    this.#up = up;
    const complaints = up.stderr ? text(up.stderr) : "";
    const isReady = async (): Promise<boolean> => {
      if (isAlive(up)) return exists(locateDataDir(this.#env.HOWDAH_DATA_DIR).connection);
      throw new HowdahError("failed", "DemoFailed", (await complaints).replace(/^.*?error: /s, "").trim());
    };
    const onTimeout = (): Error => new HowdahError("failed", "DemoFailed", "Howdah does not get ready.");
    await waitFor(isReady, { timeoutMs: START_TIMEOUT_MS, signal: this.#signal, onTimeout });
  }

  /** Gives what it printed. A failure's message ends with the command's own. */
  run(args: string[], signal: AbortSignal | null = this.#signal): Promise<string> {
    const options = { env: this.#env, cwd: this.folder, signal: signal ?? undefined, causeIn: (all: string) => all };
    return runProgram(process.execPath, [shippedPath("bin", "howdah"), ...args], options);
  }

  async json<T>(schema: ZodType<T>, args: string[]): Promise<T> {
    return schema.parse(JSON.parse(await this.run([...args, "--json"])));
  }

  async remove(): Promise<void> {
    // One that is still starting holds no lock yet, so "down" would not find it.
    if (this.#up && isAlive(this.#up) && this.#up.kill("SIGTERM")) await once(this.#up, "exit");
    await this.run(["down"], null);
    await rm(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

function isAlive({ exitCode, signalCode }: ChildProcess): boolean {
  return exitCode === null && signalCode === null;
}
