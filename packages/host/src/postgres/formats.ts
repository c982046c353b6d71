// PostgreSQL's text formats.
import type { PostgresSettings } from "@howdah/contracts";

/** Settings as the lines of a `postgresql.conf`, each value quoted so that it stays one value. */
export function renderPostgresConf(settings: PostgresSettings): string {
  return Object.entries(settings)
    .map(([name, value]) => `${name} = '${String(value).replace(/['\\]/g, "$&$&")}'\n`)
    .join("");
}

/** `16/B374D848` as a number of bytes. It is exact up to 8 PiB of WAL. */
export function parseLsn(text: string): number {
  const [high = "", low = ""] = text.split("/");
  return Number.parseInt(high, 16) * 2 ** 32 + Number.parseInt(low, 16);
}

export function formatLsn(lsn: number): string {
  return `${Math.floor(lsn / 2 ** 32).toString(16)}/${(lsn % 2 ** 32).toString(16)}`.toUpperCase();
}
