// Reads the WAL since the last restartpoint with pg_waldump, for a standby that takes no queries. The files must not be
// growing. An app can put line breaks into some records, and so forge lines: only kinds without its text are listed.
import { once } from "node:events";
import { mkdir, readdir, rm, symlink, truncate, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import type { AgentConfig } from "@howdah/contracts";
import { formatLsn, parseLsn, spawnBound } from "@howdah/host";
import type { History } from "../election/index.ts";
import type { ControlFile } from "./control-file.ts";
import { segmentName } from "./timelines.ts";

export type NodeFolders = Pick<AgentConfig, "bin_dir" | "data_dir" | "run_dir">;

export interface WalRecord {
  lsn: number;
  bytes: number;
  /** Such as "RESTORE_POINT name". */
  description: string;
}

const RECORD = /^rmgr: .*? len \(rec\/tot\): *\d+\/ *(\d+), tx: *\d+, lsn: (\w+\/\w+), prev \S+, desc: (.*)/s;
const PAGE_HEADER_BYTES = 24;
const SEGMENT_HEADER_BYTES = 40;
const RECORD_ALIGNMENT = 8;

export class WalReader {
  readonly #binDir: string;
  readonly #control: ControlFile;
  readonly #folder: string;
  readonly #signal: AbortSignal;
  #lastLsn = 0;

  /**
   * pg_waldump reads one timeline, and names the last record only if a page that is no WAL follows it. So it gets a
   * folder of links to the segments that recovery would read, all named as of timeline 1, and a blank one after them.
   */
  static async open(
    config: NodeFolders,
    control: ControlFile,
    history: History,
    signal: AbortSignal,
  ): Promise<WalReader> {
    const reader = new WalReader(config, control, signal);
    const { redoLsn, segmentBytes } = control;
    const wal = join(config.data_dir, "pg_wal");
    const present = new Set(await readdir(wal));
    const timelines = [...history.ancestors.map(({ timeline }) => timeline), history.timeline];
    const hasBegun = (index: number, lsn: number): boolean =>
      (history.ancestors[index - 1]?.endLsn ?? 0) < lsn + segmentBytes;
    await rm(reader.#folder, { recursive: true, force: true });
    await mkdir(reader.#folder);
    let lsn = redoLsn - (redoLsn % segmentBytes);
    for (; ; lsn += segmentBytes) {
      const name = timelines
        .filter((_, index) => hasBegun(index, lsn))
        .map((timeline) => segmentName(timeline, lsn, segmentBytes))
        .findLast((each) => present.has(each));
      if (!name) break;
      await symlink(join(wal, name), reader.#path(lsn));
    }
    await writeFile(reader.#path(lsn), "");
    await truncate(reader.#path(lsn), segmentBytes);
    reader.#lastLsn = lsn;
    return reader;
  }

  private constructor({ bin_dir, run_dir }: NodeFolders, control: ControlFile, signal: AbortSignal) {
    this.#binDir = bin_dir;
    this.#control = control;
    this.#folder = join(run_dir, "wal-reader");
    this.#signal = signal;
  }

  /** Calls `visit` for each record that pg_waldump's `filter` lets through. Gives where the last record of all begins. */
  async scan(filter: string[], visit: (record: WalRecord) => void): Promise<number> {
    const complaint = await this.#dump(this.#control.redoLsn, filter, (line) => {
      const record = parseRecord(line);
      if (record) visit(record);
    });
    const last = /error in WAL record at (\w+\/\w+):/.exec(complaint)?.[1];
    if (!last) throw new Error(`pg_waldump does not find the end of the WAL: ${complaint.trim()}`);
    return parseLsn(last);
  }

  /** What `pg_last_wal_replay_lsn()` gives once the record that begins at `lsn` is replayed. */
  async endOfRecord(lsn: number): Promise<number> {
    let firstLine = "";
    await this.#dump(lsn, ["--limit=1"], (line) => {
      firstLine ||= line;
    });
    const record = parseRecord(firstLine);
    if (record?.lsn !== lsn) throw new Error(`pg_waldump does not find the record at ${formatLsn(lsn)}.`);
    const { segmentBytes, walPageBytes } = this.#control;
    let end = lsn;
    let left = record.bytes;
    while (left > walPageBytes - (end % walPageBytes)) {
      const room = walPageBytes - (end % walPageBytes);
      left -= room;
      end += room + ((end + room) % segmentBytes === 0 ? SEGMENT_HEADER_BYTES : PAGE_HEADER_BYTES);
    }
    const unit = record.description.startsWith("SWITCH") ? segmentBytes : RECORD_ALIGNMENT;
    return Math.ceil((end + left) / unit) * unit;
  }

  close(): Promise<void> {
    return rm(this.#folder, { recursive: true, force: true });
  }

  #path(lsn: number): string {
    return join(this.#folder, segmentName(1, lsn, this.#control.segmentBytes));
  }

  /** Gives its standard error. pg_waldump reports the end of the WAL as an error, so its exit code says nothing. */
  async #dump(startLsn: number, options: string[], onLine: (line: string) => void): Promise<string> {
    this.#signal.throwIfAborted();
    const args = [`--start=${formatLsn(startLsn)}`, ...options, this.#path(startLsn), this.#path(this.#lastLsn)];
    const dump = spawnBound(join(this.#binDir, "pg_waldump"), args, {
      stdio: ["ignore", "pipe", "pipe"],
      deathSignal: "SIGKILL",
    });
    if (dump.stdout) createInterface({ input: dump.stdout }).on("line", onLine);
    const closed = once(dump, "close", { signal: this.#signal }).finally(() => dump.kill("SIGKILL"));
    const [complaint] = await Promise.all([dump.stderr ? text(dump.stderr) : "", closed]);
    if (dump.signalCode) throw new Error(`pg_waldump was killed by ${dump.signalCode}.`);
    return complaint;
  }
}

function parseRecord(line: string): WalRecord | null {
  const [, bytes, lsn, description] = RECORD.exec(line) ?? [];
  return lsn && description ? { lsn: parseLsn(lsn), bytes: Number(bytes), description } : null;
}
