import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { describeError, HowdahError } from "@howdah/contracts";
import { decodeText, readUserBytes } from "@howdah/deployer";

export interface TlsFiles {
  certificate_file: string;
  private_key_file: string;
}

/** PEM, under the names that `node:tls` takes. */
export interface KeyPair {
  cert: string;
  key: string;
}

/** Every certificate in a file, as PEM, and nothing else that it holds. */
export async function readCertificates(path: string): Promise<string> {
  // From the first words of each, so that one which is cut short is not passed over.
  const blocks =
    readPem(path).match(/-{0,5}(BEGIN|END) CERTIFICATE(?! REQUEST)[^-]*(-+[^-]+-+END CERTIFICATE-*)?/g) ?? [];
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
  const key = readPrivateKey(private_key_file);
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

function readPrivateKey(path: string): KeyObject {
  const pem = readPem(path);
  try {
    // Without a passphrase, OpenSSL would ask for one on the terminal.
    return createPrivateKey({ key: pem, passphrase: "" });
  } catch {
    throw badFile(`${path} holds no private key that can be read.`, "It must be PEM, without a passphrase.");
  }
}

/** PEM that was copied is indented, spaced out, on one line, or has the `\n` of a JSON string. */
function readPem(path: string): string {
  const bytes = readUserBytes(path);
  if (bytes[0] === 0x30 && bytes[1] === 0x82) return fromDer(bytes, path);
  const text = decodeText(bytes, path).replace(/(\\r)?\\n/g, "\n");
  return text
    .replace(/\s+/g, " ")
    .replace(
      /(-----BEGIN [A-Z ]+-----)([^-]+)(-----END [A-Z ]+-----)/g,
      (_, begin: string, body: string, end: string) => `\n${begin}\n${body.trim().replaceAll(" ", "\n")}\n${end}\n`,
    );
}

/** What Windows exports as a .cer by default. */
function fromDer(bytes: Buffer, path: string): string {
  try {
    return new X509Certificate(bytes).toString();
  } catch {
    throw badFile(`${path} is binary, such as PKCS #12 or a DER key.`, 'Convert it to PEM with "openssl".');
  }
}

function badFile(message: string, hint: string): HowdahError {
  return new HowdahError("invalid", "BadCertificate", message, { hint });
}
