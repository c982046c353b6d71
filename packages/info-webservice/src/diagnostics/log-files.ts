// PostgreSQL's log as bytes: the present file, and the one that the last trim has left. Apps decide how long an entry is,
// so the files are read in blocks of a fixed size, and never line by line.
import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { unlessMissing } from "@howdah/host";

export interface LogFile {
  path: string;
  /** A digest of the first bytes. Trimming copies the file, so the digest follows the content to its new name. */
  id: string;
  /** Up to the end of the last whole line. */
  size: number;
}

/** One message of PostgreSQL, with the lines that belong to it. */
export interface RawEntry {
  offset: number;
  at: string;
  pid: number | null;
  application: string | null;
  level: string;
  /** In latin1, so that a character is a byte. Continuation lines still have their tab. */
  text: string;
}

/** They hold the first entry's time and pid. */
const HEAD_BYTES = 32;
/** No more of one entry is read. */
const ENTRY_BYTES = 32 * 1024;

/** PostgreSQL indents every line break inside a message, so an app cannot start a line. */
const LINE_START = /\n(?=[^\t])/g;
/** The application and its tab are missing under another `log_line_prefix`, such as that of the first release. */
const PREFIX =
  /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(\.\d{3})? (?:UTC|GMT)(?: \[(\d{1,10})\])?(?: ([ -~]{0,255})\t|.{0,400}?)([A-Z]{3,9}): {2}/;
const PARTS = new Set(["DETAIL", "HINT", "QUERY", "CONTEXT", "LOCATION", "BACKTRACE", "STATEMENT"]);

/** The older first. An empty file is left out. */
export async function findLogFiles(path: string): Promise<LogFile[]> {
  // In this order, a trim in between shows the same content twice, and hides none.
  const present = await describeFile(path);
  const trimmed = await describeFile(`${path}.1`);
  return [trimmed?.id === present?.id ? null : trimmed, present].filter((file) => file !== null);
}

/** False once a trim has given the path another content. */
export async function isUnchanged({ path, id }: LogFile): Promise<boolean> {
  return digest((await readText(path, 0, HEAD_BYTES)).text) === id;
}

/** The entries whose first byte lies from `start` up to, but not at, `end`. */
export async function readEntries({ path, size }: LogFile, start: number, end: number): Promise<RawEntry[]> {
  // The byte before `start` tells whether a line begins there.
  const from = Math.max(start - 1, 0);
  const { text: read } = await readText(path, from, Math.min(end + ENTRY_BYTES, size) - from);
  const text = start === 0 ? `\n${read}` : read;
  const breaks = [...text.matchAll(LINE_START)].map(({ index }) => index);
  const entries: RawEntry[] = [];
  for (const [index, lineBreak] of breaks.entries()) {
    const line = text.slice(lineBreak + 1, Math.min(breaks[index + 1] ?? text.length, lineBreak + ENTRY_BYTES));
    const [prefix = "", day, time, fraction = ".000", pid, application, level = ""] = PREFIX.exec(line) ?? [];
    const rest = line.slice(prefix.length);
    const last = entries.at(-1);
    if (prefix === "" || PARTS.has(level)) {
      // A line without a prefix is the output of a program that PostgreSQL has run.
      if (last && last.text.length < ENTRY_BYTES) last.text += `\n${level && `${level}: `}${rest}`;
    } else if (start + lineBreak < end) {
      entries.push({
        offset: start + lineBreak,
        at: `${day}T${time}${fraction}Z`,
        pid: pid ? Number(pid) : null,
        application: application && application !== "[unknown]" ? application : null,
        level,
        text: rest,
      });
    } else break;
  }
  return entries;
}

async function describeFile(path: string): Promise<LogFile | null> {
  const { text: head, size } = await readText(path, 0, HEAD_BYTES);
  if (head.length < HEAD_BYTES) return null;
  const tailStart = Math.max(size - ENTRY_BYTES, 0);
  const lastBreak = (await readText(path, tailStart, size - tailStart)).text.lastIndexOf("\n");
  return { path, id: digest(head), size: lastBreak < 0 ? size : tailStart + lastBreak + 1 };
}

function digest(head: string): string {
  return createHash("sha256").update(head).digest("hex").slice(0, 12);
}

/** `size` is the whole file's. */
async function readText(path: string, position: number, length: number): Promise<{ text: string; size: number }> {
  const file = await unlessMissing(open(path));
  if (!file) return { text: "", size: 0 };
  try {
    const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(length), position });
    return { text: buffer.toString("latin1", 0, bytesRead), size: (await file.stat()).size };
  } finally {
    await file.close();
  }
}
