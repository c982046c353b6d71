import type { BrokerSettings } from "@howdah/contracts";
import type { Inventory } from "@howdah/deployer";

/** What the Director has installed, and what the operator has added to the safe extensions. */
export type Offer = Pick<Inventory, "postgres"> & Partial<Pick<BrokerSettings, "extensions">>;

/** None of these reaches the host's files or network, or lets a role gain rights. */
const SAFE_EXTENSIONS = `
  bloom btree_gin btree_gist citext cube dict_int fuzzystrmatch hstore intarray isn lo ltree pg_stat_statements pg_trgm
  pgcrypto postgis seg tablefunc tcn tsm_system_rows tsm_system_time unaccent uuid-ossp vector`
  .trim()
  .split(/\s+/);

const DEBIAN_PACKAGES = new Map([
  ["vector", "pgvector"],
  ["postgis", "postgis-3"],
]);

export function offerOf({ extensions }: BrokerSettings, { postgres }: Pick<Inventory, "postgres">): Offer {
  return { postgres, extensions };
}

/** What users may install on one major, or without `major` on any. */
export function offeredExtensions(offer: Offer, major?: number): string[] {
  return [...allowedExtensions(offer)].filter((name) => hasExtension(offer, name, major)).sort();
}

/** What the operator can do about an extension that is not on offer. */
export function howToOffer(offer: Offer, name: string, major: number): string {
  if (!allowedExtensions(offer).has(name)) return "The operator can allow others in the setting extensions.allow.";
  const suffix = DEBIAN_PACKAGES.get(name);
  const inDebian = suffix ? `, which on Debian is the package postgresql-${major}-${suffix}` : "";
  return `The operator has to install ${name} for PostgreSQL ${major}${inDebian}.`;
}

function allowedExtensions({ extensions }: Offer): Set<string> {
  return new Set([...SAFE_EXTENSIONS, ...(extensions?.allow ?? [])]);
}

export function hasExtension({ postgres }: Offer, name: string, major?: number): boolean {
  return postgres.some((each) => (major === undefined || each.major === major) && each.extensions.includes(name));
}

/** Those of the extensions that work only when the server loads their library at its start. */
export function needingPreload({ extensions }: BrokerSettings, installed: string[]): string[] {
  return installed.filter((name) => name === "pg_stat_statements" || extensions.preload.includes(name));
}
