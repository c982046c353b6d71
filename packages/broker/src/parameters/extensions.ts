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

export function offerOf({ extensions }: BrokerSettings, { postgres }: Pick<Inventory, "postgres">): Offer {
  return { postgres, extensions };
}

/** What users may install on one major, or without `major` on any. */
export function offeredExtensions(offer: Offer, major?: number): string[] {
  const allowed = new Set([...SAFE_EXTENSIONS, ...(offer.extensions?.allow ?? [])]);
  return [...allowed].filter((name) => hasExtension(offer, name, major)).sort();
}

export function hasExtension({ postgres }: Offer, name: string, major?: number): boolean {
  return postgres.some((each) => (major === undefined || each.major === major) && each.extensions.includes(name));
}

/** Those of the extensions that work only when the server loads their library at its start. */
export function needingPreload({ extensions }: BrokerSettings, installed: string[]): string[] {
  return installed.filter((name) => name === "pg_stat_statements" || extensions.preload.includes(name));
}
