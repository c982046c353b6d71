import * as z from "zod";
import { archivingStatus } from "./archive.ts";
import { diskStatus } from "./disks.ts";
import { nodePolicy } from "./policy.ts";
import { siteRole, siteStatus } from "./sites.ts";
import { slotStatus } from "./slots.ts";

/** One node as `howdah status` shows it. Pids and folders are known on the local Director only. */
export const nodeStatus = z.object({
  id: z.string(),
  index: z.int(),
  /** These two are given on a plan with two sites. */
  site: z.string().optional(),
  site_role: siteRole.optional(),
  mode: z.enum(["master", "standby", "unreachable"]),
  blocked: z.boolean(),
  /** A sentence on why apps are kept out, and what to do. */
  blocked_reason: z.string().nullable(),
  /** For promotion. Absent when no node tells it. */
  priority: z.int().optional(),
  /** By an operator. */
  stopped: z.boolean(),
  /** Null when the node does not answer. */
  has_data: z.boolean().nullable(),
  upstream_node_id: z.string().nullable(),
  term: z.int().nullable(),
  /** The term of the newest primary whose writes this node holds. With `lsn`, its rank in an election. */
  data_term: z.int().nullable(),
  lsn: z.string().nullable(),
  lag_bytes: z.number().nullable(),
  streaming: z.boolean(),
  host: z.string(),
  port: z.int(),
  info_url: z.string(),
  agent_pid: z.int().nullable(),
  postgres_pid: z.int().nullable(),
  data_dir: z.string().nullable(),
  locks_dir: z.string().nullable(),
});
export type NodeStatus = z.infer<typeof nodeStatus>;

export const clusterStatus = z.object({
  /** A primary serves, every other node streams from it, and a new connection to the `uri` reaches it. */
  healthy: z.boolean(),
  /** A new connection to the `uri` has just reached a primary. */
  accepts_connections: z.boolean().optional(),
  primary: z.string().nullable(),
  /** One sentence for each thing that is wrong. */
  problems: z.array(z.string()),
  /** As the primary sees it; absent without one. */
  disk: diskStatus.optional(),
  /** The primary's. Its problem is among the warnings. */
  archiving: archivingStatus.nullish(),
  /** Absent when no node tells it. It has no part in `healthy`. */
  policy: nodePolicy.pick({ paused: true, auto_failover: true, minimum_standbys: true }).optional(),
  /** Trouble that does not stop apps, such as failing backups. It has no part in `healthy`. */
  warnings: z.array(z.string()).optional(),
  /** The logical replication slots. Absent without `wal_level_logical`, or without a primary. */
  slots: z.array(slotStatus).optional(),
  sites: z.array(siteStatus).optional(),
  nodes: z.array(nodeStatus),
});
export type ClusterStatus = z.infer<typeof clusterStatus>;
