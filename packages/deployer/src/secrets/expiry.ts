import { X509Certificate } from "node:crypto";
import type { CertificateFacts } from "../state.ts";
import { createMemo } from "../templates/memo.ts";
import { digestTree } from "../user-files/tree.ts";

export const DAY_MS = 24 * 60 * 60 * 1000;
const RENEWAL_MS = 30 * DAY_MS;
/** Apps learn of a new CA only when they bind again, so it comes early, and leaves them this long to do so. */
const CA_OVERLAP_MS = 180 * DAY_MS;

const parsed = createMemo<X509Certificate>(8);

/** Preparing one update asks about the same few many times, and each parse is slow. */
export function parseCertificate(pem: string): X509Certificate {
  return parsed(pem, () => new X509Certificate(pem));
}

/** Of the first certificate in the text. */
export function validityOf(pem: string): { from: Date; to: Date } {
  const { validFrom, validTo } = parseCertificate(pem);
  return { from: new Date(validFrom), to: new Date(validTo) };
}

export function factsOf(name: string, value: Record<string, string>): CertificateFacts {
  const { certificate = "", overlap_from, overlap_until } = value;
  const { from, to } = validityOf(certificate);
  const isCa = parseCertificate(certificate).ca;
  const halfLifeMs = (to.getTime() - from.getTime()) / 2;
  const leadMs = Math.max(RENEWAL_MS, isCa ? Math.min(CA_OVERLAP_MS, halfLifeMs) : 0);
  return {
    name,
    digest: digestTree(certificate),
    isCa,
    expiresAt: to.toISOString(),
    renewFrom: new Date(to.getTime() - leadMs).toISOString(),
    ...(overlap_from && overlap_until && { overlap: { from: overlap_from, until: overlap_until } }),
  };
}
