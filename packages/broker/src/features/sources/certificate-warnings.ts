import type { CertificateFacts } from "@howdah/deployer";

const WARN_MS = 365 * 24 * 3600_000;

/** What people must do, or allow, about an instance's certificates. `boundAt` has the time of each binding. */
export function certificateWarnings(certificates: CertificateFacts[], boundAt: Date[], now: Date): string[] {
  const isPast = (time: string): boolean => new Date(time) <= now;
  return certificates.flatMap(({ name, isCa, expiresAt, renewFrom, overlap }) => {
    const warnings: string[] = [];
    const subject = `The ${isCa ? "CA" : "certificate"} "${name}"`;
    if (isPast(expiresAt)) {
      warnings.push(`${subject} expired on ${dayOf(expiresAt)}. An update renews it.`);
    } else if (isPast(renewFrom) || (isCa && Date.parse(expiresAt) - now.getTime() < WARN_MS)) {
      const when = isPast(renewFrom) ? "" : ` from ${dayOf(renewFrom)} on`;
      warnings.push(`${subject} expires on ${dayOf(expiresAt)}. An update${when} renews it.`);
    }
    const stale = overlap ? boundAt.filter((time) => time < new Date(overlap.from)).length : 0;
    if (overlap && stale > 0) {
      const bindings = stale === 1 ? "1 binding is" : `${stale} bindings are`;
      warnings.push(`${bindings} older than the CA "${name}". ${rebindAdvice(overlap.until, now)}`);
    }
    return warnings;
  });
}

export function rebindAdvice(until: string, now: Date): string {
  const when = new Date(until) <= now ? "now, as the former CA has expired" : `before ${dayOf(until)}`;
  return `Apps that verify the server must bind again ${when}.`;
}

function dayOf(time: string): string {
  return time.slice(0, 10);
}
