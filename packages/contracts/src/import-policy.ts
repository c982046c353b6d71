// The operator's setting `imports`: which servers developers may import from.
import * as z from "zod";

export const POSTGRES_PORT = 5432;

const RULE =
  'must be a name, an address or a range, with a port unless it is 5432, such as "db.example.com", "10.0.0.0/24:6432" or "[2001:db8::/32]:5432"';
const ENTRY = /^(?:\[(?<bracketed>[^\]]+)\]|(?<plain>[^:[\]]+))(?::(?<port>[1-9]\d{0,4}))?$/;

/** A host name as DNS compares it. */
export function canonicalHost(name: string): string {
  return name.toLowerCase().replace(/\.$/, "");
}

export type AllowedSource = { port: number } & ({ name: string } | { network: string; prefix: number });

/** Null for text that is no entry of `imports.allowed_sources`. */
export function parseAllowedSource(entry: string): AllowedSource | null {
  const { bracketed, plain, port: portText } = ENTRY.exec(entry)?.groups ?? {};
  const port = Number(portText ?? POSTGRES_PORT);
  const [host = "", prefixText, surplus] = (bracketed ?? plain ?? "").split("/");
  if (port > 65_535 || surplus !== undefined) return null;
  if ((bracketed ? z.ipv6() : z.ipv4()).safeParse(host).success) {
    const bits = bracketed ? 128 : 32;
    const prefix = Number(prefixText ?? bits);
    return /^\d+$/.test(prefixText ?? "0") && prefix <= bits ? { network: host, prefix, port } : null;
  }
  // A mistyped address, such as 10.0.0, would pass for a name.
  const isName = !bracketed && prefixText === undefined && /[a-z]/i.test(host) && z.hostname().safeParse(host).success;
  return isName ? { name: canonicalHost(host), port } : null;
}

export const importPolicy = z.strictObject({
  allowed_sources: z
    .array(z.string(RULE).refine((entry) => parseAllowedSource(entry) !== null, RULE))
    .max(1000)
    .default([]),
});
export type ImportPolicy = z.infer<typeof importPolicy>;
