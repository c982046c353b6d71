import type { PostgresSettings } from "@howdah/contracts";

/** Settings as the lines of a `postgresql.conf`, each value quoted so that it stays one value. */
export function renderPostgresConf(settings: PostgresSettings): string {
  return Object.entries(settings)
    .map(([name, value]) => `${name} = '${String(value).replace(/['\\]/g, "$&$&")}'\n`)
    .join("");
}
