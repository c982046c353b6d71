// What an instance gets where no parameter, template or ops file says otherwise. A default can change what a query
// finds, so an instance keeps the edition that it was made with, and hands it on to its forks.
import type { PostgresSettings } from "@howdah/contracts";

/** Stored among the parameters, under a name that no request can give. The first release stored none. */
export interface Edition {
  "howdah.defaults"?: 2 | 3;
}

export const LATEST_EDITION: Edition = { "howdah.defaults": 3 };

const SECOND_EDITION: PostgresSettings = {
  // What initdb writes into postgresql.conf, which the agent replaces. The sizes of memory and WAL are the template's.
  default_text_search_config: "pg_catalog.english",
  datestyle: "iso, mdy",
  timezone: "UTC",
  log_timezone: "UTC",
  lc_messages: "C",
  lc_monetary: "C",
  lc_numeric: "C",
  lc_time: "C",
  // What an incident needs to have been on beforehand.
  log_min_duration_statement: "1s",
  log_lock_waits: true,
};

export function defaultsOf(stored: Edition): { settings: PostgresSettings; preload: string[] } {
  return stored["howdah.defaults"]
    ? { settings: SECOND_EDITION, preload: ["pg_stat_statements"] }
    : { settings: {}, preload: [] };
}

/** Before the third edition, an instance without a size has the same small buffers on any plan. */
export function isTunedToPlan(stored: Edition): boolean {
  return (stored["howdah.defaults"] ?? 1) >= 3;
}

export function shownParameters({ "howdah.defaults": _, ...shown }: Edition): Record<string, unknown> {
  return shown;
}
