// The files in pg_wal that wait to be archived, and the way out for them.
import { mkdir, readdir, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type AgentConfig, type ArchiveLocation, errorCode } from "@howdah/contracts";
import {
  BACKREST_ERRORS,
  failedWith,
  type PgBackRest,
  parseSegment,
  pushToArchive,
  removeHalfMadeStanza,
  type Segment,
  unlessMissing,
} from "@howdah/host";
import { readControlFile } from "../data/control-file.ts";
import { backrestOf, RECEIPTS } from "./settings.ts";

/** A server that takes the connection and then says nothing must not hold archiving for ever. */
const CALL_TIMEOUT_MS = 120_000;

export class Spool {
  readonly backrest: PgBackRest;
  readonly #config: AgentConfig;
  readonly #wal: string;
  readonly #signal: AbortSignal;
  #stanza: string | null = null;

  constructor(config: AgentConfig, signal: AbortSignal, location?: ArchiveLocation) {
    this.backrest = backrestOf(config, location);
    this.#config = config;
    this.#wal = join(config.data_dir, "pg_wal");
    this.#signal = signal;
  }

  async stanza(): Promise<string> {
    this.#stanza ??= this.backrest.stanza(
      (await readControlFile(this.#config.bin_dir, this.#config.data_dir)).systemId,
    );
    return this.#stanza;
  }

  /** Names the stanza and the data to pgBackRest. */
  async target(): Promise<string[]> {
    return [`--stanza=${await this.stanza()}`, `--pg1-path=${this.#config.data_dir}`];
  }

  /** The names marked `.ready`. */
  async ready(): Promise<string[]> {
    const marks = await readdir(join(this.#wal, "archive_status"));
    return marks.flatMap((mark) => /^(.+)\.ready$/.exec(mark)?.[1] ?? []);
  }

  /** Those that have no receipt yet. Removes the receipts that PostgreSQL is done with. */
  async waiting(): Promise<string[]> {
    const folder = join(this.#config.run_dir, RECEIPTS);
    const receipts = new Set(await unlessMissing(readdir(folder)));
    const ready = new Set(await this.ready());
    for (const name of receipts) if (!ready.has(name)) await rm(join(folder, name), { force: true });
    return [...ready].filter((name) => !receipts.has(name));
  }

  files(): Promise<string[]> {
    return readdir(this.#wal);
  }

  /** Null when the file is gone. */
  async closedAtMs(name: string): Promise<number | null> {
    const found = await unlessMissing(stat(join(this.#wal, name)));
    return found && Math.floor(found.mtimeMs);
  }

  /** Lets PostgreSQL recycle them. */
  async release(names: string[]): Promise<void> {
    const folder = join(this.#config.run_dir, RECEIPTS);
    if (names.length > 0) await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const name of names) {
      this.#signal.throwIfAborted();
      await writeFile(join(folder, name), "");
    }
  }

  /** Two nodes' copies of one segment hold the same records, but may differ in their padding. */
  async upload(name: string, { mayBeThere }: { mayBeThere: boolean }): Promise<void> {
    const args = [...(await this.target()), join(this.#wal, name)];
    await this.limited((signal) => pushToArchive(this.backrest, args, signal)).catch((error: unknown) => {
      if (!(mayBeThere && failedWith(error, BACKREST_ERRORS.otherContent))) throw error;
    });
  }

  async createStanza(): Promise<void> {
    const args = ["stanza-create", "--no-online", ...(await this.target())];
    const stanza = await this.stanza();
    await this.limited(async (signal) => {
      try {
        await this.backrest.run(args, { signal });
      } catch (error) {
        const isCured =
          errorCode(error) === "ProgramFailed" && (await removeHalfMadeStanza(this.backrest, stanza, signal));
        if (!isCured) throw error;
        await this.backrest.run(args, { signal });
      }
    });
  }

  async limited<T>(call: (signal: AbortSignal) => Promise<T>): Promise<T> {
    this.#signal.throwIfAborted();
    const limit = new AbortController();
    const follow = (): void => limit.abort(this.#signal.reason);
    const timer = setTimeout(() => limit.abort(new Error("The repository does not answer.")), CALL_TIMEOUT_MS);
    this.#signal.addEventListener("abort", follow);
    try {
      return await call(limit.signal);
    } finally {
      clearTimeout(timer);
      this.#signal.removeEventListener("abort", follow);
    }
  }
}

/** The oldest first. */
export function segmentsAmong(names: Iterable<string>): Segment[] {
  return [...names].flatMap((name) => parseSegment(name) ?? []).sort((a, b) => a.number - b.number);
}
