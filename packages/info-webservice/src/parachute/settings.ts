import type { PostgresSettings } from "@howdah/contracts";
import type { Cause } from "./judge.ts";

/** A reload brings these to open sessions too. The agent's own sessions overrule the first. */
export function parachuteSettings(cause: Cause | null): PostgresSettings {
  if (cause === null) return {};
  // Old WAL is room that no developer could free. Slots still hold what the standbys need.
  const lessWal = { wal_keep_size: 0, min_wal_size: "32MB", max_wal_size: "32MB" };
  return { default_transaction_read_only: true, ...(cause === "volume" && lessWal) };
}
