import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { HowdahError } from "@howdah/contracts";

/** `place` names the row that holds the value, so that a value copied to another row does not open. */
export interface Vault {
  seal(place: string, text: string): Buffer;
  open(place: string, sealed: Buffer): string;
}

// A sealed value is: one byte of format, the nonce, the tag, the ciphertext.
const FORMAT = 1;
const NONCE_END = 13;
const TAG_END = 29;
const CIPHER = "aes-256-gcm";

export function createVault(key: Buffer): Vault {
  if (key.length !== 32) {
    throw new HowdahError("invalid", "BadEncryptionKey", `The encryption key has ${key.length} bytes; it needs 32.`);
  }
  return { seal: (place, text) => seal(key, place, text), open: (place, sealed) => open(key, place, sealed) };
}

function seal(key: Buffer, place: string, text: string): Buffer {
  const nonce = randomBytes(NONCE_END - 1);
  const cipher = createCipheriv(CIPHER, key, nonce).setAAD(Buffer.from(place));
  const ciphertext = Buffer.concat([cipher.update(text, "utf8"), cipher.final()]);
  return Buffer.concat([Buffer.of(FORMAT), nonce, cipher.getAuthTag(), ciphertext]);
}

function open(key: Buffer, place: string, sealed: Buffer): string {
  try {
    if (sealed[0] !== FORMAT) throw new Error("unknown format");
    const decipher = createDecipheriv(CIPHER, key, sealed.subarray(1, NONCE_END), { authTagLength: 16 });
    decipher.setAAD(Buffer.from(place)).setAuthTag(sealed.subarray(NONCE_END, TAG_END));
    return Buffer.concat([decipher.update(sealed.subarray(TAG_END)), decipher.final()]).toString("utf8");
  } catch (cause) {
    const hint = "Restore the control database and its encryption key from the same backup.";
    throw new HowdahError("failed", "SecretUnreadable", `The secret of ${place} cannot be decrypted.`, { hint, cause });
  }
}
