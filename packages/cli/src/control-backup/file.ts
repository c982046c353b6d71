// A backup is a gzip file, whose checksum covers all of it: one line of JSON, then a pg_dump in custom format.
import { createReadStream, createWriteStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip } from "node:zlib";
import { errorCode, HowdahError, tryParseJson } from "@howdah/contracts";
import * as z from "zod";
import { serverSecrets } from "../server/secrets.ts";
import { decrypt, encrypt, isEncrypted, PASSPHRASE_VARIABLE } from "./cipher.ts";

export const FORMAT = "howdah-control-backup/1";
const MAX_HEADER_BYTES = 64 * 1024;
const FOREIGN = "it is not a backup that this version knows";

const header = z.object({
  format: z.literal(FORMAT),
  created_at: z.iso.datetime(),
  howdah_version: z.string(),
  secrets: serverSecrets,
});
type Header = z.infer<typeof header>;

export function pack(about: Header, dump: AsyncIterable<Buffer>, passphrase: string | null): AsyncIterable<Buffer> {
  async function* content(): AsyncGenerator<Buffer> {
    yield Buffer.from(`${JSON.stringify(about)}\n`);
    yield* dump;
  }
  const packed = createGzip();
  // A failure destroys `packed`, which is how its reader learns of it.
  pipeline(Readable.from(content()), packed).catch(() => {});
  return passphrase === null ? packed : encrypt(packed, passphrase);
}

/** Writes the dump to `dumpFile`, and returns only if the whole backup is intact. */
export async function unpack(path: string, dumpFile: string, passphrase: string | null): Promise<Header> {
  let damage = "it is damaged, cut short or no backup";
  let about: Header | undefined;
  async function* skipHeader(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let start = Buffer.alloc(0);
    for await (const chunk of chunks) {
      if (about) {
        yield chunk;
        continue;
      }
      start = Buffer.concat([start, chunk]);
      const end = start.indexOf("\n");
      if (end < 0 && start.length > MAX_HEADER_BYTES) throw unusable(path, FOREIGN);
      if (end < 0) continue;
      about = parseHeader(path, start.subarray(0, end).toString());
      yield start.subarray(end + 1);
    }
  }
  try {
    const isLocked = await isEncrypted(path);
    if (isLocked && passphrase === null) throw needsPassphrase(path);
    if (isLocked) damage = "the passphrase is wrong, or the file is damaged";
    const packed = isLocked && passphrase ? decrypt(path, passphrase, unusable(path, damage)) : createReadStream(path);
    await pipeline(packed, createGunzip(), skipHeader, createWriteStream(dumpFile, { mode: 0o600 }));
  } catch (error) {
    const code = errorCode(error) ?? "";
    if (code.startsWith("Z_")) throw unusable(path, damage);
    if (["ENOENT", "EACCES", "EISDIR", "ENOTDIR"].includes(code)) throw unusable(path, `it cannot be read (${code})`);
    throw error;
  }
  if (about) return about;
  throw unusable(path, FOREIGN);
}

function parseHeader(path: string, line: string): Header {
  const { data } = header.safeParse(tryParseJson(line));
  if (data) return data;
  throw unusable(path, FOREIGN);
}

function needsPassphrase(path: string): HowdahError {
  return new HowdahError("invalid", "BadPassphrase", `${path} is encrypted. Nothing was changed.`, {
    hint: `Give its passphrase with --passphrase-file, or in ${PASSPHRASE_VARIABLE}.`,
  });
}

function unusable(path: string, cause: string): HowdahError {
  return new HowdahError("invalid", "BadControlBackup", `${path} cannot be restored: ${cause}. Nothing was changed.`, {
    hint: 'Name a file just as "howdah control backup" wrote it.',
  });
}
