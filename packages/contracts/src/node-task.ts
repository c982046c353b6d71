// Work on a node's disk. The node decides where its files lie. Only an upgrade names folders: those of the other major.
//
// A task is posted to the agent's `/v1/tasks`. Where no agent can take it, the Director runs `agent --task` on the
// node's machine, which reads `{config, order}` as JSON from its input and prints `{result}` or `{refusal}`.

import * as z from "zod";
import { agentRefusal, roleRequest } from "./agent-api.ts";
import { archiveLocation, backupLabel, restorePoint, verification } from "./archive.ts";
import { HowdahError } from "./error.ts";
import { agentConfig } from "./node-config.ts";

/**
 * Names the attempt on whose behalf a task is sent. A node remembers the highest `generation` that it has seen and
 * refuses lower ones, so a worker that was frozen and taken over can change nothing when it runs again.
 */
export const fencingToken = z.object({ operation: z.string(), attempt: z.int(), generation: z.int() });
export type FencingToken = z.infer<typeof fencingToken>;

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

/** The folders beside the data in which a restore, a verification and an upgrade are prepared. */
export const stagingDirectory = z.enum(["restoring", "verifying", "upgrading"]);
export type StagingDirectory = z.infer<typeof stagingDirectory>;

/** Appended to the data folder's name: `bkp` is from before a recovery, and `lost` from before a forced flip. */
const copySuffix = z.string().regex(/^(bkp|lost)-\w{1,32}$/);
const nodeId = z.string().regex(/^[a-z0-9-]{1,40}$/);

/** The same on every attempt at one operation. */
export function copySuffixOf(kind: "bkp" | "lost", operationId: string): string {
  return `${kind}-${operationId.replace(/\W/g, "").slice(0, 8)}`;
}

const diskReport = z.object({
  /** The term is 0 for a node without a readable vote. */
  vote: z.object({ term: z.int(), upstream: z.string().nullable() }),
  has_data: z.boolean(),
  /** The highest of which it has a history file. */
  timeline: z.int(),
  /** The path of each preserved copy, by its suffix. */
  copies: z.record(z.string(), z.string()),
});
export type DiskReport = z.infer<typeof diskReport>;

function task<Kind extends string, Shape extends z.ZodRawShape>(
  kind: Kind,
  shape: Shape,
): z.ZodObject<{ kind: z.ZodLiteral<Kind> } & Shape> {
  return z.object({ kind: z.literal(kind), ...shape });
}

/** Each may be repeated after a crash at any point, except `convert`. */
export const nodeTask = z.discriminatedUnion("kind", [
  task("inspect", {}),
  task("measure-space", {}),
  /** Removes a staging directory, and ends whatever still runs in it. */
  task("clear", { directory: stagingDirectory }),
  /** Restores a backup beside the data, reads it all, and removes it. */
  task("verify", { label: backupLabel }),

  /** Restores beside the data. The result is stopped, fit for this cluster, and open to `roles` alone. */
  task("stage-restore", {
    source: archiveLocation,
    point: restorePoint,
    roles: z.array(roleRequest),
    /** The source is another instance. */
    is_fork: z.boolean().optional(),
    /** The highest that the cluster has reached. The new data outranks both. */
    after: z.object({ term: z.int(), timeline: z.int() }),
  }),
  /** Copies what another node has staged: from its agent, or, in `agent --task` alone, from beside its `data_dir`. */
  task("copy-staged", { from: nodeId, data_dir: z.string().optional() }),
  task("set-data-aside", {}),
  /** Puts the staged data in place, and forces `leader`. */
  task("activate-restore", { leader: nodeId }),
  task("discard-restored-data", {}),
  task("put-data-back", {}),
  /** Removes the data that was set aside. */
  task("commit-restore", {}),

  /** Copies the data aside. Only a whole copy ever bears the name. */
  task("preserve", { suffix: copySuffix }),
  /** Forgets the vote and names `leader` in `upstream_node.lock`, as an operator would by hand. */
  task("force-leader", { leader: nodeId }),
  /** Tells which WAL the data builds on. */
  task("describe-wal", {}),
  /** Uploads the `.ready` segments that belong to `branch`. */
  task("upload-wal", { branch: walBranch }),

  /** On the serving primary: copies it, and checks the copy for the major that `next` runs. */
  task("stage-upgrade", { next: agentConfig }),
  /** On that node, held in `term`: makes the copy into data of the new major. */
  task("convert", { next: agentConfig, term: z.int() }),
  /** Puts the converted data in place on `leader`, and forces that leader in the new major's locks. */
  task("activate-upgrade", { next: agentConfig, leader: nodeId }),
  /** On that node, once apps are in: archives the rest of the WAL of the major that `former` ran. */
  task("end-archive", { former: agentConfig }),
  /** Removes one major's data and locks. */
  task("remove-major", { major: z.int() }),
]);
export type NodeTask = z.infer<typeof nodeTask>;
export type NodeTaskOf<Kind extends NodeTask["kind"]> = Extract<NodeTask, { kind: Kind }>;

export const NODE_TASK_RESULTS = {
  inspect: diskReport,
  "measure-space": z.object({ data_bytes: z.number(), free_bytes: z.number(), total_bytes: z.number() }),
  clear: z.null(),
  verify: verification,
  "stage-restore": z.object({ timeline: z.int(), bytes: z.number() }),
  "copy-staged": z.null(),
  "set-data-aside": z.null(),
  "activate-restore": z.null(),
  "discard-restored-data": z.null(),
  "put-data-back": z.null(),
  "commit-restore": z.null(),
  preserve: z.null(),
  "force-leader": z.null(),
  "describe-wal": walBranch,
  /** How many segments. */
  "upload-wal": z.int(),
  /** The indexes that the upgrade would rebuild. */
  "stage-upgrade": z.array(z.string()),
  convert: z.null(),
  "activate-upgrade": z.null(),
  "end-archive": z.null(),
  "remove-major": z.null(),
} satisfies Record<NodeTask["kind"], z.ZodType>;
export type NodeTaskResult<Kind extends NodeTask["kind"]> = z.infer<(typeof NODE_TASK_RESULTS)[Kind]>;

/** Whether a task uses the data or the locks that PostgreSQL and the election use, so that both must be stopped. */
export function needsHold(task: NodeTask, config: { properties: { postgresql: { version: number } } }): boolean {
  if (task.kind === "remove-major") return task.major === config.properties.postgresql.version;
  return NEED_HOLD.includes(task.kind);
}

const NEED_HOLD: NodeTask["kind"][] = [
  "set-data-aside",
  "activate-restore",
  "discard-restored-data",
  "put-data-back",
  "preserve",
  "force-leader",
  "describe-wal",
  "upload-wal",
  "convert",
  "activate-upgrade",
];

/** The same `id` again joins the task. Without a token, a task that needs a hold is refused. */
export const taskOrder = z.object({ id: z.string(), token: fencingToken.optional(), task: nodeTask });
export type TaskOrder = z.infer<typeof taskOrder>;

/** The agent's answer. It is null while the task runs: ask again, or the task is cancelled. */
export const taskAnswer = z.object({ result: z.unknown() }).nullable();

export const nodeTaskInput = z.object({ config: agentConfig, order: taskOrder });
const nodeTaskOutput = z.union([z.object({ refusal: agentRefusal }), z.object({ result: z.unknown() })]);

/** The result that `agent --task` has printed. A refusal is thrown as the error that the task had. */
export function unwrapTaskOutput(printed: string): unknown {
  const output = nodeTaskOutput.parse(JSON.parse(printed));
  if ("result" in output) return output.result;
  throw new HowdahError(output.refusal.kind, output.refusal.error, output.refusal.description);
}
