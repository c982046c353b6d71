import { closeSync, openSync, readSync } from "node:fs";
import { errorCode, HowdahError } from "@howdah/contracts";

export const MAX_FILE_BYTES = 1024 * 1024;
const USUAL_BYTES = 16 * 1024;

/** The text of a file that a person wrote, however their editor saved it. Pipes work too. */
export async function readUserFile(path: string): Promise<string> {
  return decodeText(readUserBytes(path), path);
}

export function readUserBytes(path: string): Buffer {
  const bytes = readFirstBytes(path, MAX_FILE_BYTES + 1);
  if (bytes.length > MAX_FILE_BYTES) throw tooLarge(path);
  return bytes;
}

/** UTF-8 or UTF-16 as text with plain newlines. A code page cannot be told from its bytes, so it is refused. */
export function decodeText(bytes: Uint8Array, source: string): string {
  if (bytes.length > MAX_FILE_BYTES) throw tooLarge(source);
  const encoding = detectEncoding(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw notText(source, new TextDecoder(encoding).decode(bytes));
  }
  if (text.includes("\0")) throw notText(source, text);
  // Some tools add a byte-order mark to a file that has one, or a carriage return to each that is there.
  // Files that were joined have a mark at the start of each.
  return text.replace(/^\uFEFF+/gm, "").replace(/\r{1,2}\n|\r/g, "\n");
}

export function readFirstBytes(path: string, limit: number): Buffer {
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    // Room for the limit at once would have every snapshot bring on a garbage collection.
    let buffer = Buffer.allocUnsafe(Math.min(limit, USUAL_BYTES));
    let length = 0;
    while (length < limit) {
      if (length === buffer.length) buffer = Buffer.concat([buffer], limit);
      const count = readSync(file, buffer, length, buffer.length - length, null);
      if (count === 0) break;
      length += count;
    }
    return buffer.subarray(0, length);
  } catch (error) {
    throw unreadable(path, error);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

export function tooLarge(source: string): HowdahError {
  return new HowdahError("invalid", "FileTooLarge", `${source} is larger than the limit of 1 MiB.`, {
    hint: "Check that it is the right file.",
  });
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of its first character. */
function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

function notText(source: string, garbled: string): HowdahError {
  const firstDamage = garbled.replaceAll("\0", "\uFFFD").indexOf("\uFFFD");
  const line = garbled.slice(0, firstDamage).split("\n").length;
  return new HowdahError("invalid", "UnknownEncoding", `${source}, line ${line}: this is not UTF-8 or UTF-16 text.`, {
    hint: "Save the file as UTF-8.",
  });
}

function unreadable(path: string, cause: unknown): HowdahError {
  const code = errorCode(cause);
  switch (code) {
    case "ENOENT":
    case "ENOTDIR":
      return new HowdahError("invalid", "FileMissing", `${path} does not exist.`, { hint: "Check the path." });
    case "EISDIR":
      return new HowdahError("invalid", "NotAFile", `${path} is a folder.`, { hint: "Name a file inside it." });
    default:
      return new HowdahError("invalid", "FileUnreadable", `${path} cannot be read (${code}).`, {
        hint: "Check that it is a file which this user may read.",
        cause,
      });
  }
}
