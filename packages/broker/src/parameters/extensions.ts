import type { Inventory } from "@howdah/deployer";

/** None of these reaches the host's files or network, or lets a role gain rights. */
const SAFE_EXTENSIONS = `
  bloom btree_gin btree_gist citext cube dict_int fuzzystrmatch hstore intarray isn lo ltree pg_stat_statements pg_trgm
  pgcrypto postgis seg tablefunc tcn tsm_system_rows tsm_system_time unaccent uuid-ossp vector`
  .trim()
  .split(/\s+/);

/** These work only when the server loads them at its start. */
export const PRELOADED_EXTENSIONS = ["pg_stat_statements"];

/** What users may install on one major, or without `major` on any. */
export function offeredExtensions({ postgres }: Pick<Inventory, "postgres">, major?: number): string[] {
  const installations = postgres.filter((installation) => major === undefined || installation.major === major);
  return SAFE_EXTENSIONS.filter((name) => installations.some(({ extensions }) => extensions.includes(name)));
}
