import "reflect-metadata";
import { createPrivateKey, KeyObject, randomBytes, webcrypto, X509Certificate } from "node:crypto";
import { isIP, isIPv4 } from "node:net";
import * as x509 from "@peculiar/x509";
import * as z from "zod";
import type { CertificateOptions } from "./declarations.ts";

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const DAY_MS = 24 * 60 * 60 * 1000;
/** So that a client whose clock is behind accepts a new certificate. */
const BACKDATE_MS = 60 * 60 * 1000;
const USAGES = { server_auth: x509.ExtendedKeyUsage.serverAuth, client_auth: x509.ExtendedKeyUsage.clientAuth };

const certificateValue = z.object({ ca: z.string(), certificate: z.string(), private_key: z.string() });
type CertificateValue = z.infer<typeof certificateValue>;
type Stored = Record<string, string>;

interface Signer {
  name: x509.Name;
  publicKey: x509.PublicKey | webcrypto.CryptoKey;
  privateKey: webcrypto.CryptoKey;
}

/** Without an issuer, the certificate signs itself. */
export async function issueCertificate(options: CertificateOptions, issuer?: Stored): Promise<CertificateValue> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const subject = new x509.Name([
    { O: [{ utf8String: options.organization }] },
    { CN: [{ utf8String: options.common_name }] },
  ]);
  const signer = issuer ? await loadSigner(certificateValue.parse(issuer)) : { name: subject, ...keys };
  const issued = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(16).toString("hex")}`,
    subject,
    issuer: signer.name,
    notBefore: new Date(Date.now() - BACKDATE_MS),
    notAfter: new Date(Date.now() + options.duration * DAY_MS),
    publicKey: keys.publicKey,
    signingKey: signer.privateKey,
    signingAlgorithm: ALGORITHM,
    extensions: [
      ...extensionsFor(options),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(signer.publicKey),
    ],
  });
  const certificate = `${issued.toString("pem")}\n`;
  const private_key = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" }).toString();
  return { ca: issuer?.certificate ?? certificate, certificate, private_key };
}

/** Whether a certificate has exactly the names that are asked for, and comes from this issuer. */
export function stillFits(stored: Stored, options: CertificateOptions, issuer?: Stored): boolean {
  const { ca, certificate } = certificateValue.parse(stored);
  const parsed = new X509Certificate(certificate);
  const present = parsed.subjectAltName?.split(", ") ?? [];
  const wanted = alternativeNames(options);
  return (
    ca === (issuer?.certificate ?? certificate) &&
    present.length === wanted.length &&
    wanted.every(({ type, value }) => (type === "ip" ? parsed.checkIP(value) : present.includes(`DNS:${value}`)))
  );
}

async function loadSigner({ certificate, private_key }: CertificateValue): Promise<Signer> {
  const { subjectName, publicKey } = new x509.X509Certificate(certificate);
  const der = createPrivateKey(private_key).export({ type: "pkcs8", format: "der" });
  const privateKey = await webcrypto.subtle.importKey("pkcs8", der, ALGORITHM, false, ["sign"]);
  return { name: subjectName, publicKey, privateKey };
}

function extensionsFor(options: CertificateOptions): x509.Extension[] {
  const { keyCertSign, cRLSign, digitalSignature } = x509.KeyUsageFlags;
  const names = alternativeNames(options);
  const usages = options.extended_key_usage.map((usage) => USAGES[usage]);
  return [
    new x509.BasicConstraintsExtension(options.is_ca, undefined, true),
    new x509.KeyUsagesExtension(options.is_ca ? keyCertSign | cRLSign : digitalSignature, true),
    ...(usages.length > 0 ? [new x509.ExtendedKeyUsageExtension(usages)] : []),
    ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
  ];
}

/** libpq before 15 looks for an address among the DNS names only, so an IPv4 address is listed as both. */
function alternativeNames({ alternative_names }: CertificateOptions): x509.JsonGeneralName[] {
  const names = [...new Set(alternative_names)];
  return [
    ...names.filter((name) => !isIP(name) || isIPv4(name)).map((value) => ({ type: "dns" as const, value })),
    ...names.filter((name) => isIP(name)).map((value) => ({ type: "ip" as const, value })),
  ];
}
