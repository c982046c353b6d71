// Change data capture: the logical replication slots that REPLICATION bindings make. See docs/change-data-capture.md.
import * as z from "zod";
import type { PostgresSettings } from "./job-properties.ts";

/** Among PostgreSQL's settings. An operator's own `wal_level: logical` does not set it, and the agent leaves those slots alone. */
export const LOGICAL_REPLICATION = "howdah.logical_replication";

/** From this major on a standby can hold a logical slot, and notices when vacuum has made it useless. */
export const FIRST_MAJOR_TO_KEEP_SLOTS = 16;

export function allowsLogicalReplication(config: PostgresSettings): boolean {
  return /^(on|true|yes|1)$/i.test(String(config[LOGICAL_REPLICATION]));
}

export const slotStatus = z.object({
  name: z.string(),
  database: z.string(),
  plugin: z.string(),
  /** `active` while a consumer reads it. One that is `lost` stays listed until it is dropped. */
  state: z.enum(["active", "inactive", "lost"]),
  /** The WAL that its consumer has yet to confirm. Null once it is lost. */
  lag_bytes: z.number().nullable(),
  /** The WAL that it keeps on the disk. Past `limit_bytes` it is lost. */
  retained_bytes: z.number().nullable(),
  limit_bytes: z.number(),
  /** The standbys that have a copy, and so could take over without losing it. */
  standbys: z.array(z.string()),
  lost: z.object({ at: z.iso.datetime(), cause: z.string() }).nullable(),
});
export type SlotStatus = z.infer<typeof slotStatus>;
