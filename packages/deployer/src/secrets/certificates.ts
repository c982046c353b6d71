import "reflect-metadata";
import { createPrivateKey, KeyObject, randomBytes, webcrypto } from "node:crypto";
import { isIP, isIPv4 } from "node:net";
import * as x509 from "@peculiar/x509";
import * as z from "zod";
import type { CertificateOptions } from "./declarations.ts";
import { DAY_MS, parseCertificate, validityOf } from "./expiry.ts";

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
/** Only a CA that lasts a few weeks is rolled again while the one before it is still valid. */
const MAX_FORMER_CAS = 3;
/** So that a client whose clock is behind accepts a new certificate. */
const BACKDATE_MS = 60 * 60 * 1000;
const USAGES = { server_auth: x509.ExtendedKeyUsage.serverAuth, client_auth: x509.ExtendedKeyUsage.clientAuth };

const certificateValue = z.object({ ca: z.string(), certificate: z.string(), private_key: z.string() });
type CertificateValue = z.infer<typeof certificateValue>;
type Stored = Record<string, string>;

interface Signer extends Subject {
  privateKey: webcrypto.CryptoKey;
}

interface Subject {
  name: x509.Name;
  publicKey: x509.PublicKey | webcrypto.CryptoKey;
}

/** Without an issuer, the certificate signs itself. `unit` sets its subject apart from an earlier one's. */
export async function issueCertificate(
  options: CertificateOptions,
  issuer?: Stored,
  unit?: string,
): Promise<CertificateValue> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const name = new x509.Name([
    { O: [{ utf8String: options.organization }] },
    ...(unit ? [{ OU: [{ utf8String: unit }] }] : []),
    { CN: [{ utf8String: options.common_name }] },
  ]);
  const signer = issuer ? await loadSigner(issuer) : { name, ...keys };
  const own = await sign(options, { name, ...keys }, signer, new Date(Date.now() + options.duration * DAY_MS));
  const private_key = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" }).toString();
  const chain = options.is_ca ? [] : unexpired(issuer?.links);
  return { ca: issuer ? trustIn(issuer) : own, certificate: [own, ...chain].join(""), private_key };
}

/**
 * Replaces a CA by one with a new key. The former CA signs a link to it, which servers send along, so an app that
 * trusts either of the two verifies them until the former expires.
 */
export async function rollAuthority(former: Stored, options: CertificateOptions, issuer?: Stored): Promise<Stored> {
  const rolled = await issueCertificate(options, issuer, randomBytes(4).toString("hex"));
  const { certificate } = certificateValue.parse(former);
  const formerExpiry = validityOf(certificate).to;
  const link =
    formerExpiry > new Date()
      ? await sign(options, await loadSigner(rolled), await loadSigner(former), formerExpiry)
      : "";
  const latest = (certificates: string): string => unexpired(certificates).slice(0, MAX_FORMER_CAS).join("");
  return {
    ...rolled,
    former: latest(certificate + (former.former ?? "")),
    links: latest(link + (former.links ?? "")),
    overlap_from: new Date().toISOString(),
    overlap_until: formerExpiry.toISOString(),
  };
}

/** Whether a certificate has exactly the names that are asked for, and comes from this issuer. */
export function stillFits(stored: Stored, options: CertificateOptions, issuer?: Stored): boolean {
  const { ca, certificate } = certificateValue.parse(stored);
  const parsed = parseCertificate(certificate);
  const present = parsed.subjectAltName?.split(", ") ?? [];
  const wanted = alternativeNames(options);
  return (
    ca === (issuer ? trustIn(issuer) : certificate) &&
    present.length === wanted.length &&
    wanted.every(({ type, value }) => (type === "ip" ? parsed.checkIP(value) : present.includes(`DNS:${value}`)))
  );
}

async function sign(options: CertificateOptions, subject: Subject, signer: Signer, notAfter: Date): Promise<string> {
  const issued = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(16).toString("hex")}`,
    subject: subject.name,
    issuer: signer.name,
    notBefore: new Date(Date.now() - BACKDATE_MS),
    notAfter,
    publicKey: subject.publicKey,
    signingKey: signer.privateKey,
    signingAlgorithm: ALGORITHM,
    extensions: [
      ...extensionsFor(options),
      await x509.SubjectKeyIdentifierExtension.create(subject.publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(signer.publicKey),
    ],
  });
  return `${issued.toString("pem")}\n`;
}

/** What a client should trust: the CA, and those that it replaced for as long as they are valid. */
function trustIn(authority: Stored): string {
  return [authority.certificate, ...unexpired(authority.former)].join("");
}

function unexpired(certificates = ""): string[] {
  const each = certificates.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----\n/g) ?? [];
  return each.filter((certificate) => validityOf(certificate).to > new Date());
}

async function loadSigner(stored: Stored): Promise<Signer> {
  const { certificate, private_key } = certificateValue.parse(stored);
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
