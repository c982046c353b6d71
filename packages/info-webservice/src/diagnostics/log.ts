// Picks an excerpt from PostgreSQL's log. It needs no running PostgreSQL, so it works during an outage too.
import { join } from "node:path";
import {
  type AgentConfig,
  type DiagnosticAnswer,
  type DiagnosticRequest,
  HowdahError,
  LOG_LEVELS,
} from "@howdah/contracts";
import { POSTGRES_LOG } from "../postgres/postmaster.ts";
import { findLogFiles, isUnchanged, type LogFile, type RawEntry, readEntries } from "./log-files.ts";
import { redactor } from "./redact.ts";

type Request = DiagnosticRequest<"logs">;
type Excerpt = DiagnosticAnswer<"logs">;

/** Here, an entry's `offset` and every other position count through the files as if they were one. */
interface Scan {
  entries: RawEntry[];
  start: number;
  end: number;
}

/** Small enough that parsing one does not hold up the election. */
const BLOCK_BYTES = 128 * 1024;
/** The two files hold about 32 MB, unless an app floods the log between two trims. */
const SCAN_BYTES = 128 * 1024 * 1024;

/** Redacting and sending more at once would hold up the election too. */
const EXCERPT_BYTES = 2 * 1024 * 1024;

/** The values under which the log can be read. Only a manifest can set another. */
const READABLE_SETTINGS: Record<string, RegExp> = {
  log_destination: /stderr/i,
  log_line_prefix: /^%[mt]/,
  log_timezone: /^(Etc\/)?(UTC|GMT)$/i,
  logging_collector: /^(off|false|no|0)$/i,
};

export async function readLog(config: Pick<AgentConfig, "log_dir" | "properties">, request: Request): Promise<Excerpt> {
  assertReadable(config);
  const redact = redactor(config);
  for (;;) {
    const files = await findLogFiles(join(config.log_dir, POSTGRES_LOG));
    const { entries, start, end } = await scan(files, request);
    if (!(await Promise.all(files.map(isUnchanged))).every(Boolean)) continue;
    return {
      entries: entries.map(({ offset, text, level, ...rest }) => ({
        ...rest,
        level: LOG_LEVELS.find((known) => known === level) ?? "LOG",
        message: redact(Buffer.from(text.replaceAll("\n\t", "\n").trimEnd(), "latin1").toString()),
        position: nameOf(files, offset),
      })),
      start: nameOf(files, start),
      end: nameOf(files, end),
      has_more: request.direction === "forward" ? end < sizeOf(files) : start > 0,
    };
  }
}

async function scan(files: LogFile[], { direction, position, since, level, limit }: Request): Promise<Scan> {
  const levels: readonly string[] = LOG_LEVELS.slice(LOG_LEVELS.indexOf(level));
  const isWanted = (entry: RawEntry): boolean => levels.includes(entry.level) && entry.at >= (since ?? "");
  const given = position === undefined ? null : resolve(files, position);
  if (direction === "backward") return scanBackward(files, given ?? sizeOf(files), isWanted, limit);
  // The latest entry that is too old marks where to begin.
  const isOlder = (entry: RawEntry): boolean => entry.at < (since ?? "");
  return scanForward(files, given ?? (await scanBackward(files, sizeOf(files), isOlder, 1)).start, isWanted, limit);
}

async function scanForward(
  files: LogFile[],
  start: number,
  isWanted: (entry: RawEntry) => boolean,
  limit: number,
): Promise<Scan> {
  const last = Math.min(sizeOf(files), start + SCAN_BYTES);
  const entries: RawEntry[] = [];
  let end = start;
  while (end < last && countFitting(entries, limit) === entries.length) {
    const from = end;
    end = Math.min(from + BLOCK_BYTES, last);
    entries.push(...(await readBlock(files, from, end)).filter(isWanted));
  }
  const count = countFitting(entries, limit);
  return { entries: entries.slice(0, count), start, end: entries[count]?.offset ?? end };
}

async function scanBackward(
  files: LogFile[],
  end: number,
  isWanted: (entry: RawEntry) => boolean,
  limit: number,
): Promise<Scan> {
  const first = Math.max(0, end - SCAN_BYTES);
  const entries: RawEntry[] = [];
  let start = end;
  while (start > first && countFitting(entries, limit) === entries.length) {
    const to = start;
    start = Math.max(to - BLOCK_BYTES, first);
    entries.unshift(...(await readBlock(files, start, to)).filter(isWanted));
  }
  const kept = entries.slice(-countFitting(entries.toReversed(), limit));
  return { entries: kept, start: kept.length < entries.length ? (kept[0]?.offset ?? start) : start, end };
}

/** How many of the first entries one excerpt can hold. */
function countFitting(entries: RawEntry[], limit: number): number {
  let bytes = 0;
  for (const [index, { text }] of entries.entries()) {
    bytes += text.length;
    if (index === limit || bytes > EXCERPT_BYTES) return index;
  }
  return entries.length;
}

async function readBlock(files: LogFile[], start: number, end: number): Promise<RawEntry[]> {
  const entries: RawEntry[] = [];
  for (const [index, file] of files.entries()) {
    const base = sizeOf(files.slice(0, index));
    const [from, to] = [Math.max(start - base, 0), Math.min(end - base, file.size)];
    const found = from < to ? await readEntries(file, from, to) : [];
    entries.push(...found.map((entry) => ({ ...entry, offset: base + entry.offset })));
  }
  return entries;
}

function sizeOf(files: LogFile[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

/** A position in a file that two trims have removed lies before all that is left. */
function resolve(files: LogFile[], position: string): number {
  const [id, offset] = position.split(":");
  const index = files.findIndex((file) => file.id === id);
  const file = files[index];
  return file ? sizeOf(files.slice(0, index)) + Math.min(Number(offset), file.size) : 0;
}

function nameOf([file, ...later]: LogFile[], offset: number): string {
  if (file && later.length > 0 && offset >= file.size) return nameOf(later, offset - file.size);
  return `${file?.id ?? ""}:${offset}`;
}

function assertReadable({ properties }: Pick<AgentConfig, "properties">): void {
  for (const [name, value] of Object.entries(properties.postgresql.config)) {
    if (READABLE_SETTINGS[name.toLowerCase()]?.test(String(value)) !== false) continue;
    throw new HowdahError("refused", "LogUnreadable", `Howdah cannot read the log under the plan's ${name}.`, {
      hint: "The operator can take that setting out of the plan's template or ops file.",
    });
  }
}
