// Runs shell scripts on a host with OpenSSH, which keeps one connection open for all of them. Each host has a folder with
// its ssh_config, its pinned key and the key to log in with. Scripts and their arguments show in the process list, so
// secrets go through standard input.
import { mkdir, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { type AddHostRequest, describeError, errorCode, HowdahError } from "@howdah/contracts";
import { ProgramFailure, runProgram, writeDurably } from "@howdah/host";
import type { DirectorContext } from "../context.ts";
import { HOST_FOLDER } from "../paths.ts";
import type { HostRef } from "../record.ts";

export interface ScriptOptions {
  /** A stream is made anew for each attempt. */
  input?: string | (() => Readable);
  signal?: AbortSignal | undefined;
  /** Null for a script that may rightly take hours. */
  timeoutMs?: number | null;
  /** Without sudo, which would log each call. */
  unprivileged?: boolean;
  /** Makes one attempt, even at a host that has just been out of reach. */
  once?: boolean;
}

/** ssh exits with this when the connection fails, and otherwise with the script's code. */
const CONNECTION_FAILED = 255;
/** A host that has answered until now gets this long, which outlasts a restart of its sshd. */
const RETRY_MS = 8000;
const RETRY_PAUSE_MS = 500;
const SCRIPT_TIMEOUT_MS = 90_000;
/** For this long after a failure, a host is taken to be down unless it answers within `SECOND_CHANCE_MS`. */
const DOWN_MS = 15_000;
const SECOND_CHANCE_MS = 1000;
/** Whatever comes before it is from the login shell's start-up files. */
const BEGIN_MARK = "howdah-begins";
const PRELUDE = `set -eu; umask 077; cd /; export LC_ALL=C PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
ROOT=${HOST_FOLDER}; echo ${BEGIN_MARK}
`;
const AS_ROOT = 'test "$(id -u)" = 0 || set -- sudo -n "$@"; exec "$@"';

const connections = new Map<string, Ssh>();

/** All callers in a process share what is known of a host's connection. */
export function sshTo(context: DirectorContext, host: Pick<HostRef, "id" | "name">): Ssh {
  const folder = folderOf(context, host);
  const ssh = connections.get(folder) ?? new Ssh(folder, host.name);
  connections.set(folder, ssh);
  return ssh;
}

export async function writeLogin(
  context: DirectorContext,
  host: Pick<HostRef, "id">,
  request: AddHostRequest,
  hostKey: string,
): Promise<void> {
  const folder = folderOf(context, host);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeDurably(join(folder, "known_hosts"), `host ${hostKey}\n`);
  if (request.identity !== undefined)
    await writeDurably(join(folder, "identity"), `${request.identity.trim().replace(/\s*\n\s*/g, "\n")}\n`);
  // The paths are relative, since that of a socket may hold only about 100 bytes.
  const lines = [
    `HostName ${request.address}`,
    `Port ${request.port}`,
    `User ${request.user}`,
    ...(request.identity ? ["IdentityFile identity", "IdentitiesOnly yes"] : []),
    "HostKeyAlias host",
    "UserKnownHostsFile known_hosts",
    "GlobalKnownHostsFile /dev/null",
    "StrictHostKeyChecking yes",
    "UpdateHostKeys no",
    "BatchMode yes",
    "LogLevel ERROR",
    "ConnectTimeout 4",
    "ServerAliveInterval 2",
    "ServerAliveCountMax 2",
    "ControlMaster auto",
    "ControlPath control",
    "ControlPersist 20",
  ];
  await writeDurably(join(folder, "ssh_config"), `${lines.join("\n")}\n`);
}

/** OpenSSH would keep the connection open for a while. */
export async function disconnect(context: DirectorContext, host: Pick<HostRef, "id">): Promise<void> {
  await runProgram("ssh", ["-F", "ssh_config", "-O", "exit", "host"], { cwd: folderOf(context, host) }).catch(() => {});
}

export async function removeLogin(context: DirectorContext, host: Pick<HostRef, "id">): Promise<void> {
  const folder = folderOf(context, host);
  await disconnect(context, host);
  await rm(folder, { recursive: true, force: true });
  connections.delete(folder);
}

export class Ssh {
  readonly folder: string;
  readonly #name: string;
  #failure: { error: HowdahError; atMs: number } | null = null;
  #probe: Promise<unknown> | null = null;

  constructor(folder: string, name: string) {
    this.folder = folder;
    this.#name = name;
  }

  /** Why the host was out of reach just now. Null if it was not. */
  get problem(): HowdahError | null {
    return this.#failure && performance.now() - this.#failure.atMs < DOWN_MS ? this.#failure.error : null;
  }

  /** Gives the script's output. A script may be cut off and run again, so it has to be idempotent. */
  async run(script: string, args: string[] = [], options: ScriptOptions = {}): Promise<string> {
    if (options.once) return this.#attempt(script, args, options);
    await this.#assertNotDown();
    let failedAtMs: number | undefined;
    for (;;) {
      try {
        return await this.#attempt(script, args, options);
      } catch (error) {
        failedAtMs ??= performance.now();
        if (errorCode(error) !== "NodeDown" || performance.now() - failedAtMs > RETRY_MS) throw error;
        await sleep(RETRY_PAUSE_MS, null, { signal: options.signal });
      }
    }
  }

  /** An operation that goes on without a host calls it many times, and must not wait for a timeout at each. */
  async #assertNotDown(): Promise<void> {
    if (!this.problem) return;
    this.#probe ??= this.#attempt("true", [], { unprivileged: true })
      .catch(() => {})
      .finally(() => {
        this.#probe = null;
      });
    await Promise.race([this.#probe, sleep(SECOND_CHANCE_MS, null, { ref: false })]);
    if (this.problem) throw this.problem;
  }

  async #attempt(script: string, args: string[], options: ScriptOptions): Promise<string> {
    const { input = "", timeoutMs = SCRIPT_TIMEOUT_MS, unprivileged = false } = options;
    const words = [...(unprivileged ? [] : ["sh", "-c", AS_ROOT, "sh"]), "sh", "-c", PRELUDE + script, "sh", ...args];
    const timeout = timeoutMs === null ? [] : [AbortSignal.timeout(timeoutMs)];
    const { SSH_AUTH_SOCK } = process.env;
    const stream = typeof input === "string" ? input : input();
    try {
      const output = await runProgram("ssh", ["-F", "ssh_config", "-T", "host", words.map(quote).join(" ")], {
        cwd: this.folder,
        env: { HOME: homedir(), ...(SSH_AUTH_SOCK && { SSH_AUTH_SOCK }) },
        input: stream,
        maxOutput: 16 * 2 ** 20,
        signal: AbortSignal.any([...timeout, ...(options.signal ? [options.signal] : [])]),
      });
      this.#failure = null;
      return output.slice(output.indexOf(`${BEGIN_MARK}\n`) + BEGIN_MARK.length + 1);
    } catch (error) {
      options.signal?.throwIfAborted();
      throw this.#explain(error, timeout[0]?.aborted ?? false);
    } finally {
      if (typeof stream !== "string") stream.destroy();
    }
  }

  #explain(error: unknown, hasTimedOut: boolean): HowdahError {
    const said = describeError(error)
      .replace(/^ssh failed \(.*?\): ?/, "")
      .replaceAll("\r", "")
      .replace(BEGIN_MARK, "")
      .trim();
    if (!hasTimedOut && error instanceof ProgramFailure && error.exitCode !== CONNECTION_FAILED) {
      this.#failure = null;
      return new HowdahError("failed", "HostFailed", `On ${this.#name}: ${said}`);
    }
    const [cause, hint] = hasTimedOut ? ["A command there does not end.", LOST_HINT] : explainConnection(said);
    const down = new HowdahError("unavailable", "NodeDown", `The host ${this.#name} is out of reach. ${cause}`, {
      hint,
    });
    this.#failure = { error: down, atMs: performance.now() };
    return down;
  }
}

const LOST_HINT = 'Bring it back, or if it is gone for good, run "howdah host remove --lost".';

function explainConnection(said: string): [cause: string, hint: string] {
  if (/Host key verification failed/.test(said)) {
    return [
      "Its SSH key has changed, so it is refused.",
      'Put its key back. If it was reinstalled, run "howdah host remove --lost", and add it again.',
    ];
  }
  if (/Permission denied/.test(said)) return ["It refuses the login.", "Put the key into that user's authorized_keys."];
  return [`${said.replace(/^ssh: /, "").replace(/\.$/, "") || "The connection has ended"}.`, LOST_HINT];
}

function folderOf({ folder }: DirectorContext, { id }: Pick<HostRef, "id">): string {
  return join(folder, "hosts", id);
}

function quote(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}
