// `agent --task` does one of these without a running agent. It reads `{config, task}` as JSON from its input, and
// prints `{result}` or `{refusal}`.
import * as z from "zod";
import { agentRefusal, roleRequest } from "./agent-api.ts";
import { archiveLocation, backupLabel, restorePoint } from "./archive.ts";
import { agentConfig } from "./node-config.ts";

/**
 * Names the attempt on whose behalf a task is sent. A node remembers the highest `generation` that it has seen and
 * refuses lower ones, so a worker that was frozen and taken over can change nothing when it runs again.
 */
export const fencingToken = z.object({ operation: z.string(), attempt: z.int(), generation: z.int() });
export type FencingToken = z.infer<typeof fencingToken>;

/** Makes `folder/data`: stopped, fit for this cluster, and open to `roles` alone. Answers `StagedData`. */
const stage = z.object({
  kind: z.literal("stage"),
  folder: z.string(),
  source: archiveLocation,
  point: restorePoint,
  roles: z.array(roleRequest),
  /** The highest that the cluster has reached. The new data outranks both. */
  after: z.object({ term: z.int(), timeline: z.int() }),
});

/** Restores into `folder` and reads it all. Answers `Verification`. */
const verify = z.object({ kind: z.literal("verify"), folder: z.string(), label: backupLabel });

/** Tells which WAL this stopped node's data builds on. Answers `WalBranch`. */
const describeWal = z.object({ kind: z.literal("describe-wal") });

export const walHistory = z.object({
  timeline: z.int(),
  ancestors: z.array(z.object({ timeline: z.int(), endLsn: z.number() })),
});
export type WalHistory = z.infer<typeof walHistory>;

export const walBranch = z.object({
  node: z.string(),
  history: walHistory,
  lineage: z.array(z.object({ timeline: z.int(), term: z.int() })),
  /** The node holds all WAL from here on itself. */
  redoLsn: z.number(),
});
export type WalBranch = z.infer<typeof walBranch>;

/** Uploads this stopped node's `.ready` segments that belong to `branch`. Answers how many. */
const uploadWal = z.object({ kind: z.literal("upload-wal"), branch: walBranch });

/** On the serving primary: copies it into `folder` and checks the copy for `next`. Answers the indexes to rebuild. */
const prepareUpgrade = z.object({ kind: z.literal("prepare-upgrade"), folder: z.string(), next: agentConfig });

/** On that node, stopped in `term`: makes the copy into `folder/new/data`, of the major that `next` runs. */
const convert = prepareUpgrade.extend({ kind: z.literal("convert"), term: z.int() });

/** On that node, once apps are in: archives the rest of the WAL of the major that `former` ran. */
const endArchive = z.object({ kind: z.literal("end-archive"), former: agentConfig });

/** In that folder, a link to the one that holds pg_upgrade's sockets. */
export const UPGRADE_SOCKETS = "sockets";

export const nodeTask = z.discriminatedUnion("kind", [
  stage,
  verify,
  describeWal,
  uploadWal,
  prepareUpgrade,
  convert,
  endArchive,
]);
export type NodeTask = z.infer<typeof nodeTask>;

export const nodeTaskInput = z.object({ config: agentConfig, task: nodeTask });
export const nodeTaskOutput = z.union([z.object({ refusal: agentRefusal }), z.object({ result: z.unknown() })]);

export const stagedData = z.object({ timeline: z.int() });
export type StagedData = z.infer<typeof stagedData>;
