import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { HowdahError } from "@howdah/contracts";
import { Parser, type ReadEntry } from "tar";
import { decodeText, MAX_FILE_BYTES, readFirstBytes, readUserFile, tooLarge } from "./read.ts";

/** A real stemcell has a handful of entries, and a disk image that may come before its descriptor. */
const MAX_ENTRIES = 1000;
const MAX_UNPACKED_BYTES = 8 * 1024 ** 3;

const OTHER_PACKINGS = { zip: "504b0304", xz: "fd377a585a00", zstd: "28b52ffd", bzip2: "425a6839" };

export interface Descriptor {
  text: string;
  /** Where it was found, for messages. */
  source: string;
}

/** Reads a file such as `stemcell.MF`, given itself or a folder or tarball that holds it. Writes nothing. */
export async function readDescriptor(path: string, fileName: string): Promise<Descriptor> {
  const found = await stat(path).catch(() => null);
  const packing = found?.isFile() ? detectPacking(path) : null;
  if (packing === null) {
    const source = found?.isDirectory() ? join(path, fileName) : path;
    return { text: await readUserFile(source), source };
  }
  const file = createReadStream(path);
  // A failure anywhere in the pipeline reaches the reader of its last stream.
  const archive = packing === "gzip" ? pipeline(file, createGunzip(), () => {}) : file;
  const source = `${fileName} in ${path}`;
  try {
    return { text: decodeText(await readEntry(archive, path, fileName), source), source };
  } catch (error) {
    throw error instanceof HowdahError ? error : badTarball(path, "is damaged, or is no tarball");
  } finally {
    file.destroy();
  }
}

export function detectPacking(path: string): "gzip" | "tar" | null {
  const start = readFirstBytes(path, 512);
  if (start[0] === 0x1f && start[1] === 0x8b) return "gzip";
  const [other] = Object.entries(OTHER_PACKINGS).find(([, magic]) => start.toString("hex").startsWith(magic)) ?? [];
  if (other) {
    const hint = "Unpack it, and name the folder.";
    throw new HowdahError("invalid", "BadTarball", `${path} is packed with ${other}, not tar or gzip.`, { hint });
  }
  return start.includes(0) && start.toString("latin1", 257, 262) === "ustar" ? "tar" : null;
}

async function readEntry(archive: Readable, path: string, fileName: string): Promise<Buffer> {
  const parser = new Parser({ strict: true, brotli: false, zstd: false });
  const chunks: Buffer[] = [];
  let wanted: ReadEntry | undefined;
  let failure: unknown;
  let entries = 0;
  let unpackedBytes = 0;
  const lacking = (): HowdahError => badTarball(path, `holds no complete ${fileName}`);
  const tooFar = (): HowdahError => badTarball(path, `has no ${fileName} in its first 8 GiB`);
  parser.on("error", (error: unknown) => {
    failure ??= error;
  });
  // It would hoard whatever follows the end.
  parser.on("eof", () => {
    failure ??= lacking();
  });
  parser.on("entry", (entry: ReadEntry) => {
    entries += 1;
    if (entries > MAX_ENTRIES) failure ??= badTarball(path, `has no ${fileName} in its first ${MAX_ENTRIES} entries`);
    else if (!wanted && isNearTop(entry, fileName)) wanted = entry.on("data", (chunk) => chunks.push(chunk));
    else if (!wanted && unpackedBytes + entry.size > MAX_UNPACKED_BYTES) failure ??= tooFar();
    entry.resume();
  });
  for await (const chunk of archive as AsyncIterable<Buffer>) {
    // The parser would unpack a second layer by itself, past the count below.
    if (unpackedBytes === 0 && chunk[0] === 0x1f) throw badTarball(path, "is compressed twice");
    unpackedBytes += chunk.length;
    if (unpackedBytes > MAX_UNPACKED_BYTES) throw tooFar();
    parser.write(chunk);
    if (wanted && wanted.size > MAX_FILE_BYTES) throw tooLarge(`${fileName} in ${path}`);
    if (wanted?.remain === 0) return Buffer.concat(chunks);
    if (failure) throw failure;
  }
  throw lacking();
}

/** People pack a folder's content, or the folder itself. */
function isNearTop(entry: ReadEntry, fileName: string): boolean {
  const parts = entry.path.split("/").filter((part) => part !== ".");
  return entry.type === "File" && parts.length <= 2 && parts.at(-1) === fileName;
}

function badTarball(path: string, problem: string): HowdahError {
  return new HowdahError("invalid", "BadTarball", `${path} ${problem}.`, {
    hint: "Check that it is the right file, and that all of it was downloaded.",
  });
}
