import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { describeError, HowdahError } from "@howdah/contracts";
import { readUserFile } from "@howdah/deployer";

export interface TlsFiles {
  certificate_file: string;
  private_key_file: string;
}

/** PEM, under the names that `node:tls` takes. */
export interface KeyPair {
  cert: string;
  key: string;
}

/** Every certificate in a PEM file, and nothing else that it holds. */
export async function readCertificates(path: string): Promise<string> {
  const blocks = (await readPem(path)).match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  const hint = "It must be PEM, which starts with -----BEGIN CERTIFICATE-----.";
  if (blocks.length === 0) throw badFile(`${path} holds no certificate.`, hint);
  try {
    return blocks.map((block) => new X509Certificate(block).toString()).join("");
  } catch {
    throw badFile(`${path} holds a damaged certificate.`, "Copy it again from its source.");
  }
}

export async function readKeyPair({ certificate_file, private_key_file }: TlsFiles): Promise<KeyPair> {
  const cert = await readCertificates(certificate_file);
  const key = await readPrivateKey(private_key_file);
  const own = new X509Certificate(cert);
  if (!own.checkPrivateKey(key)) {
    const message = `The key in ${private_key_file} does not belong to the first certificate in ${certificate_file}.`;
    throw badFile(message, "Put the broker's own certificate first, and its chain after it.");
  }
  const end = new Date(own.validTo);
  if (end < new Date()) throw badFile(`${certificate_file} expired at ${end.toISOString()}.`, "Renew it.");
  const keyPair = { cert, key: key.export({ type: "pkcs8", format: "pem" }).toString() };
  try {
    createSecureContext(keyPair);
  } catch (error) {
    throw badFile(`${certificate_file} is unfit for TLS (${describeError(error)}).`, "Have a stronger one issued.");
  }
  return keyPair;
}

async function readPrivateKey(path: string): Promise<KeyObject> {
  const pem = await readPem(path);
  try {
    // Without a passphrase, OpenSSL would ask for one on the terminal.
    return createPrivateKey({ key: pem, passphrase: "" });
  } catch {
    throw badFile(`${path} holds no private key that can be read.`, "It must be PEM, without a passphrase.");
  }
}

/** PEM that was copied out of a manifest is indented. */
async function readPem(path: string): Promise<string> {
  return (await readUserFile(path)).replace(/^[ \t]+|[ \t]+$/gm, "");
}

function badFile(message: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadCertificate", message, { hint });
}
