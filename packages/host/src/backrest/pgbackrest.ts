// pgBackRest gets all its settings through its environment, so no secret is in an argument or in one more file.

import { createHash } from "node:crypto";
import { posix } from "node:path";
import {
  type ArchiveLocation,
  asSentence,
  type BackRestServer,
  describeError,
  HowdahError,
  type Repository,
} from "@howdah/contracts";
import { exists, writeAtomically } from "../files.ts";
import type { SystemUser } from "../programs.ts";
import { bareEnvironment, findProgram, ProgramFailure, pathFolders, type RunOptions, runProgram } from "../programs.ts";

/** pgBackRest's own error numbers. */
export const BACKREST_ERRORS = { otherContent: 45, unknownVersion: 46, locked: 50 } as const;

export const ERRORS_ONLY = { "log-level-console": "off", "log-level-file": "off", "log-level-stderr": "error" };

interface BackRestHost {
  /** Shared by all who may back up or expire one stanza. */
  lockDir: string;
  user?: SystemUser | null;
  /** Gives a command that runs the program confined, and as `user`. Null runs it as it is. */
  confine?: (program: string) => Promise<string[] | null>;
}

type ToolOptions = RunOptions & { gently?: boolean };
type Settings = Record<string, string | number | undefined>;

export class PgBackRest {
  readonly location: ArchiveLocation;
  readonly #host: BackRestHost;

  constructor(location: ArchiveLocation, host: BackRestHost) {
    this.location = location;
    this.#host = host;
  }

  get user(): SystemUser | null {
    return this.#host.user ?? null;
  }

  /**
   * Removes whatever there is of a stanza. `stanza-delete` wants a stop file first, which goes into a lock folder of its
   * own: left in the usual one by a crash, it would stop the stanza's archiving for good.
   */
  async deleteStanza(stanza: string, signal?: AbortSignal): Promise<void> {
    const lockDir = posix.join(this.#host.lockDir, "deleting");
    const args = [`--stanza=${stanza}`, `--lock-path=${lockDir}`];
    await this.run(["stop", ...args], { signal });
    // With --force it does not look at the data folder, but still wants one named.
    await this.run(["stanza-delete", "--force", `--pg1-path=${lockDir}`, ...args], { signal });
  }

  stanza(systemId: string): string {
    return `${this.location.deployment}-${systemId}`;
  }

  /** Only a repository host's clients keep files here. */
  get scratchFolder(): string {
    return this.#host.lockDir;
  }

  /** For pgBackRest itself, and for a PostgreSQL that calls it after a first `run`. */
  environment(): Record<string, string> {
    const { repository, deployment, passphrase, repository_host: server } = this.location;
    return asEnvironment({
      ...storageSettings(repository),
      ...(server && clientSettings("repo1", server, identityFile(this.scratchFolder, server))),
      "repo1-path": repositoryPath(repository, deployment),
      "repo1-cipher-type": "aes-256-cbc",
      "repo1-cipher-pass": passphrase,
      "compress-type": "zst",
      "lock-path": this.#host.lockDir,
      // Nothing is spooled, but a restore clears this folder, and only the user postgres may enter the default one.
      "spool-path": posix.join(this.#host.lockDir, "spool"),
      ...ERRORS_ONLY,
    });
  }

  async run(args: string[], options: ToolOptions = {}): Promise<string> {
    if (this.location.repository_host) await provideIdentity(this.scratchFolder, this.location.repository_host);
    const env = { ...this.environment(), ...options.env };
    try {
      return await this.runTool("pgbackrest", ["--no-config", ...args], { ...options, env, causeIn: errorLine });
    } catch (error) {
      if (!options.signal?.aborted && !(await hasPgBackRest())) throw pgBackRestMissing();
      if (failedWith(error, BACKREST_ERRORS.unknownVersion)) {
        throw new ProgramFailure(asSentence(describeError(error)), BACKREST_ERRORS.unknownVersion, {
          hint: "This major of PostgreSQL needs a newer pgBackRest.",
        });
      }
      if (!failedWith(error, BACKREST_ERRORS.locked)) throw error;
      throw new HowdahError("unavailable", "RepositoryBusy", "Another backup or expiry of this instance is running.");
    }
  }

  /** Runs a program that works on the repository, with pgBackRest's rights. */
  async runTool(name: string, args: string[], { gently, ...options }: ToolOptions = {}): Promise<string> {
    const confined = await this.#host.confine?.(name);
    const [program = "", ...rest] = [...(gently ? ["nice"] : []), ...(confined ?? [name]), ...args];
    return runProgram(program, rest, { ...options, user: confined ? null : this.#host.user });
  }
}

export function asEnvironment(settings: Settings): Record<string, string> {
  return Object.fromEntries(
    Object.entries(settings).flatMap(([name, value]) =>
      value === undefined ? [] : [[`PGBACKREST_${name.toUpperCase().replaceAll("-", "_")}`, String(value)]],
    ),
  );
}

/** For reaching the repository, or the data, through `server`. `file` holds its identity. */
export function clientSettings(subject: "repo1" | "pg1", { address, port }: BackRestServer, file: string): Settings {
  return {
    [`${subject}-host`]: address,
    [`${subject}-host-type`]: "tls",
    [`${subject}-host-port`]: port,
    [`${subject}-host-ca-file`]: file,
    [`${subject}-host-cert-file`]: file,
    [`${subject}-host-key-file`]: file,
    // With a server, this limits only the tries to connect. By default, one that is down shows after minutes.
    "io-timeout": 10,
  };
}

/** pgBackRest takes keys from files only. Gives the file's path. */
export async function provideIdentity(folder: string, server: BackRestServer): Promise<string> {
  const file = identityFile(folder, server);
  if (!(await exists(file))) await writeAtomically(file, server.identity, { sync: true });
  return file;
}

function identityFile(folder: string, { identity }: BackRestServer): string {
  return posix.join(folder, `pgbackrest-${createHash("sha256").update(identity).digest("hex").slice(0, 16)}.pem`);
}

export function repositoryPath(repository: Repository, deployment: string): string {
  return posix.join("/", repository.path ?? "", deployment);
}

export function failedWith(error: unknown, code: number): boolean {
  return error instanceof ProgramFailure && error.exitCode === code;
}

export async function hasPgBackRest(): Promise<boolean> {
  return (await findProgram("pgbackrest", pathFolders(bareEnvironment().PATH))) !== null;
}

export function pgBackRestMissing(): HowdahError {
  return new HowdahError("refused", "PgBackRestMissing", "Backups need pgBackRest, which is not installed.", {
    hint: 'Install the package pgbackrest, or run "npm run setup", and start Howdah again.',
  });
}

function storageSettings(repository: Repository): Settings {
  if (repository.type === "folder") return {};
  return {
    "repo1-type": "s3",
    "repo1-s3-bucket": repository.bucket,
    "repo1-s3-endpoint": repository.endpoint,
    "repo1-s3-region": repository.region,
    "repo1-s3-key": repository.access_key_id,
    "repo1-s3-key-secret": repository.secret_access_key,
    "repo1-s3-uri-style": repository.uri_style,
    "repo1-storage-port": repository.port,
    "repo1-storage-ca-file": repository.ca_file,
  };
}

/** What follows the first two lines is hints, or a dump of an HTTP exchange. */
export function errorLine(output: string): string {
  const lines = output.slice(Math.max(output.indexOf("ERROR: "), 0)).split("\n", 2);
  const said = lines.map((each) => each.trim()).filter((each) => !/^(HINT|\*\*\*)/.test(each));
  return said
    .join(" ")
    .replace(/^ERROR: \[\d+\]: /, "")
    .trim()
    .slice(0, 500);
}
