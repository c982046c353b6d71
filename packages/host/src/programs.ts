import { type ChildProcess, type SpawnOptions, spawn, spawnSync } from "node:child_process";
import { access, constants } from "node:fs/promises";
import { basename, delimiter, isAbsolute, join } from "node:path";
import type { Readable } from "node:stream";
import { HowdahError } from "@howdah/contracts";

export interface ProgramOptions {
  /** Added to a bare environment: a program inherits no `PG*` variable and no secret of ours. */
  env?: Record<string, string>;
  cwd?: string;
  user?: SystemUser | null | undefined;
}

export interface RunOptions extends ProgramOptions {
  /** A stream that fails kills the program. What the program leaves unread is discarded. */
  input?: string | Readable;
  signal?: AbortSignal | undefined;
  /** Only the last so many characters are kept. */
  maxOutput?: number;
  /** Picks the cause of a failure from what the program printed. */
  causeIn?: (output: string) => string;
}

export class ProgramFailure extends HowdahError {
  /** Null when a signal ended the program. */
  readonly exitCode: number | null;

  constructor(message: string, exitCode: number | null, options: { hint?: string } = {}) {
    super("failed", "ProgramFailed", message, options);
    this.exitCode = exitCode;
  }
}

export interface SystemUser {
  name: string;
  uid: number;
  gid: number;
}

/** Debian keeps servers here, which an ordinary user's `PATH` lacks. */
const SERVER_FOLDERS = ["/usr/local/sbin", "/usr/sbin"];

/** Runs a program to its end and gives its output. Even when aborted, it returns only once the program is gone. */
export function runProgram(program: string, args: string[], options: RunOptions = {}): Promise<string> {
  const { input = "", signal, maxOutput = 1_000_000, causeIn = lastLines } = options;
  signal?.throwIfAborted();
  const child = spawnBound(program, args, { ...options, stdio: "pipe", deathSignal: "SIGKILL" });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.setEncoding("utf8").on("data", (text: string) => {
      output[stream] = (output[stream] + text).slice(-maxOutput);
    });
  }
  const abort = (): void => signalGroup(child, "SIGKILL");
  const stdin = child.stdin?.on("error", () => {});
  let inputFailure: Error | undefined;
  if (typeof input === "string") stdin?.end(input);
  else if (stdin)
    input
      .on("error", (error) => {
        inputFailure = error;
        abort();
      })
      .pipe(stdin)
      .on("close", () => input.resume());
  signal?.addEventListener("abort", abort);
  return new Promise<string>((resolve, reject) => {
    child.on("error", reject);
    // A helper that the program forked would keep the pipes open.
    child.on("exit", abort);
    child.on("close", (code, killedBy) => {
      if (signal?.aborted) return reject(signal.reason);
      if (code === 0) return resolve(output.stdout);
      const cause = inputFailure?.message ?? causeIn(output.stderr || output.stdout);
      const ending = killedBy ?? `exit code ${code}`;
      reject(new ProgramFailure(`${basename(program)} failed (${ending}): ${cause}`, code));
    });
  }).finally(() => signal?.removeEventListener("abort", abort));
}

/** Starts a program in a session of its own. On Linux it gets `deathSignal` when this process ends, however it ends. */
export function spawnBound(
  program: string,
  args: string[],
  options: ProgramOptions & { stdio: NonNullable<SpawnOptions["stdio"]>; deathSignal: NodeJS.Signals },
): ChildProcess {
  const { env, cwd = "/", user, stdio, deathSignal } = options;
  const spawnOptions: SpawnOptions = { cwd, stdio, detached: true, env: { ...bareEnvironment(), ...env } };
  if (user) Object.assign(spawnOptions, { uid: user.uid, gid: user.gid });
  return canBind()
    ? spawn("setpriv", ["--pdeathsig", deathSignal, "--", program, ...args], spawnOptions)
    : spawn(program, args, spawnOptions);
}

/** Reaches a program from `spawnBound`, and whatever it has started. */
export function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(-pid, signal);
  } catch {
    // Nothing of it is left.
  }
}

export function bareEnvironment(): Record<string, string> {
  return { PATH: process.env.PATH ?? "/usr/bin:/bin", LC_ALL: "C" };
}

let setprivWorks: boolean | undefined;

function canBind(): boolean {
  setprivWorks ??= spawnSync("setpriv", ["--pdeathsig", "SIGKILL", "--", "true"], { cwd: "/" }).status === 0;
  return setprivWorks;
}

function lastLines(output: string): string {
  return output.trim().split("\n").slice(-4).join(" ");
}

export function pathFolders(path = process.env.PATH ?? ""): string[] {
  return path.split(delimiter).filter(Boolean);
}

/** The path of a program that is given by its name or its absolute path; null when it is not installed. */
export async function findProgram(
  program: string,
  folders = [...pathFolders().filter(isAbsolute), ...SERVER_FOLDERS],
): Promise<string | null> {
  for (const path of isAbsolute(program) ? [program] : folders.map((folder) => join(folder, program))) {
    const isMissing = await access(path, constants.X_OK).catch(() => true);
    if (!isMissing) return path;
  }
  return null;
}

/** These programs keep little in memory. By default V8 would let each grow to twice the size, and work to shrink it. */
export const NODE_FLAGS = ["--max-semi-space-size=1", "--single-threaded-gc", "--no-memory-reducer"];
