// An encrypted backup is a line that says so, a salt and a nonce, the gzip file under AES-256-GCM, and the tag.
import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from "node:crypto";
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { HowdahError } from "@howdah/contracts";
import { readUserFile } from "@howdah/deployer";

export const PASSPHRASE_VARIABLE = "HOWDAH_CONTROL_PASSPHRASE";

const MAGIC = Buffer.from("howdah-encrypted/1\n");
const CIPHER = "aes-256-gcm";
const SALT_BYTES = 16;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const PREAMBLE_BYTES = MAGIC.length + SALT_BYTES + NONCE_BYTES;
const SCRYPT = { N: 2 ** 17, r: 8, p: 1, maxmem: 256 * 2 ** 20 };
const SHORTEST_PASSPHRASE = 12;

/** Null when none is given. An empty one is a mistake, which must not yield a backup that anybody can read. */
export async function readPassphrase(file: string | undefined, env: NodeJS.ProcessEnv): Promise<string | null> {
  const text = file === undefined ? env[PASSPHRASE_VARIABLE] : await readUserFile(file);
  if (text === undefined) return null;
  const passphrase = text.trim().normalize("NFC");
  if (passphrase.length >= SHORTEST_PASSPHRASE) return passphrase;
  const message = `The passphrase in ${file ?? PASSPHRASE_VARIABLE} has fewer than ${SHORTEST_PASSPHRASE} characters.`;
  throw new HowdahError("invalid", "BadPassphrase", message, { hint: "Give a longer one." });
}

export async function* encrypt(content: AsyncIterable<Buffer>, passphrase: string): AsyncGenerator<Buffer> {
  const [salt, nonce] = [randomBytes(SALT_BYTES), randomBytes(NONCE_BYTES)];
  const cipher = createCipheriv(CIPHER, keyOf(passphrase, salt), nonce);
  yield Buffer.concat([MAGIC, salt, nonce]);
  for await (const chunk of content) yield cipher.update(chunk);
  yield Buffer.concat([cipher.final(), cipher.getAuthTag()]);
}

export async function isEncrypted(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(MAGIC.length), 0, MAGIC.length, 0).finally(() => file.close());
  return buffer.equals(MAGIC);
}

/** What it gives counts only once it has ended: a wrong passphrase or a changed byte throws `refusal` at the last. */
export async function* decrypt(path: string, passphrase: string, refusal: Error): AsyncGenerator<Buffer> {
  const file = await open(path);
  const [preamble, tag] = [Buffer.alloc(PREAMBLE_BYTES), Buffer.alloc(TAG_BYTES)];
  const tagAt = (await file.stat()).size - TAG_BYTES;
  try {
    if (tagAt <= PREAMBLE_BYTES) throw refusal;
    await file.read(preamble, 0, PREAMBLE_BYTES, 0);
    await file.read(tag, 0, TAG_BYTES, tagAt);
  } finally {
    await file.close();
  }
  const key = keyOf(passphrase, preamble.subarray(MAGIC.length, -NONCE_BYTES));
  const decipher = createDecipheriv(CIPHER, key, preamble.subarray(-NONCE_BYTES)).setAuthTag(tag);
  for await (const chunk of createReadStream(path, { start: PREAMBLE_BYTES, end: tagAt - 1 })) {
    yield decipher.update(chunk);
  }
  try {
    decipher.final();
  } catch {
    throw refusal;
  }
}

function keyOf(passphrase: string, salt: Buffer): Buffer {
  return scryptSync(passphrase, salt, 32, SCRYPT);
}
