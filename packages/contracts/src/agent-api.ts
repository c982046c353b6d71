// What an agent answers, each in the envelope `{status, data}`. Reports are on both of its ports; commands carry
// secrets, so they are on the encrypted peer port alone.
//
//   GET    /v1/status                                      AgentStatus
//   GET    /v1/master                                      {id, node_ip}, or "No Quorum"
//   GET    /v1/replication_status                          positions and lag
//   GET    /v1/history                                     Decision[], the oldest first
//   GET    /v1/elections                                   Election[], the oldest first
//   GET    /v1/hooks                                       HookRun[], the oldest first
//   GET    /v1/samples                                     MetricSample[] of its times as the primary, the oldest first
//   GET    /v1/metrics                                     MetricFamily[]; the info port has them as text at /metrics
//   GET    /v1/notifications                               NotificationRecord[], the oldest first
//   POST   /v1/create_role     RoleRequest                 on the primary; /v1/create_login for one with `access`
//   POST   /v1/declare         Declaration                 on the primary
//   POST   /v1/drop_role       RoleName                    on the primary; answers {remark}, or null from an older agent
//   POST   /v1/end_sessions    RoleName
//   POST   /v1/extensions      ExtensionChange             on the primary
//   POST   /v1/check_locale    {locale}                    on the primary; refuses if its data has no ICU locale
//   POST   /v1/export          {format}                    on the primary; answers a bare pg_dump, cut off if it fails
//   POST   /v1/switchover      SwitchoverRequest           on the primary; answers {to} once it has stepped down
//   POST   /v1/orders          Orders                      answers once they are on its disk; it tells the others
//   POST   /v1/cluster_config  ClusterConfig               answers once it is on its disk and in effect
//   POST   /v1/tasks           TaskOrder                   {result}, or null while it runs
//   POST   /v1/staged_data                                 for other nodes: a bare tar archive of a staged restore
//   POST   /v1/failover                                    lets it be a candidate although the policy withholds a failover
//   POST   /v1/departure       Departure                   on every node, before a node is deleted
//   POST   /v1/withdrawal      {is_withdrawn}              takes a node that runs a router out of DNS, or puts it back
//   POST   /v1/backup          BackupOrder                 on the primary; StoredBackup, or null while it runs
//   POST   /v1/backup_lease    BackupLease                 on the primary; BackupSource, once the server listens
//   POST   /v1/remove_orphans                              on the primary; RemovedOrphans
//   POST   /v1/flush_archive                               on the primary; answers once all commits are archived
//   POST   /v1/test_notifications                          ChannelTest[], after one attempt on each channel
//   POST   /v1/share_notifications                         for other nodes: takes their ledger, and answers with its own
//   POST   /v1/logs, /v1/sessions and the like             see DIAGNOSTICS
//   POST   /v1/follow_slots, /v1/slot_files and the like   for other nodes: see info-webservice/src/logical
//   GET    /v1/archive_progress                            for standbys: which WAL they need no longer keep

import * as z from "zod";
import { archivingStatus } from "./archive.ts";
import { loginAccess } from "./bindings.ts";
import { diskStatus } from "./disks.ts";
import { HowdahError } from "./error.ts";
import { hookRun } from "./hooks.ts";
import { nodePolicy } from "./policy.ts";
import { primarySighting } from "./sites.ts";
import { slotStatus } from "./slots.ts";

/** Sent with a 200 from `/primary`. Of two nodes that both say yes, the one with the higher term is right. */
export const TERM_HEADER = "howdah-term";

/** Beside it, from a node that runs a router: PostgreSQL's own port. */
export const PORT_HEADER = "howdah-port";

export const agentStatus = z.object({
  id: z.string(),
  node_ip: z.string(),
  mode: z.enum(["master", "standby"]),
  /** PostgreSQL's state. */
  status: z.enum(["running", "starting", "stopped"]),
  blocked: z.boolean(),
  blocked_reason: z.string().nullable(),
  upstream_node_id: z.string().nullable(),
  failover_in_progress: z.boolean(),
  master_in_majority_partition: z.boolean(),
  term: z.int().nullable(),
  /** What the agent is doing, and why. */
  activity: z.string(),
  /** A task that may take long is in hand, such as a clone. */
  busy: z.boolean(),
  /** The task that has failed most often in a row. */
  failure: z.object({ task: z.string(), cause: z.string(), count: z.int() }).nullable(),
  has_data: z.boolean(),
  data_term: z.int().nullable(),
  lsn: z.string().nullable(),
  streaming: z.boolean(),
  /** A standby that streams, votes and can be promoted, but whose PostgreSQL takes no queries. It is `blocked`. */
  closed_to_reads: z.boolean().optional(),
  /** On a primary, once a majority has stored them; null elsewhere. */
  voters: z.array(z.string()).nullable(),
  /** Whom this node knows, and which of them it wants to vote. */
  members: z.array(z.object({ id: z.string(), voter: z.boolean() })).optional(),
  /** On a primary, those that stream from it. */
  standbys: z.array(z.object({ id: z.string(), lag_bytes: z.number(), caught_up: z.boolean() })),
  /** With two sites, unless it has heard no primary since it started. */
  primary_sighting: primarySighting.optional(),
  disk: diskStatus,
  postgres_pid: z.int().nullable(),
  /** Null without a repository. */
  archiving: archivingStatus.nullish(),
  /** An older agent reports none of these three. */
  policy: nodePolicy.optional(),
  /** The latest run of each hook. */
  hooks: z.array(hookRun).optional(),
  /** Hooks that could not run, were they needed. */
  hook_problems: z.array(z.string()).optional(),
  /** What else keeps apps from working, and what is wrong without stopping them. An older agent reports neither. */
  problems: z.array(z.string()).optional(),
  warnings: z.array(z.string()).optional(),
  /** An agent of the first release reports neither: it cannot be held, and takes no tasks. */
  held: z.boolean().optional(),
  runs_tasks: z.boolean().optional(),
  /** Of a node that runs a router. With `in_alias`, DNS may give it out for the instance's name. */
  router: z.object({ postgres_port: z.int(), is_up: z.boolean(), in_alias: z.boolean() }).optional(),
  /** On a serving primary with logical replication. */
  slots: z.array(slotStatus).optional(),
  config_digest: z.string(),
});
export type AgentStatus = z.infer<typeof agentStatus>;

/** One failed start may be PostgreSQL learning of the primary's limits. */
const FAILURES_TO_GIVE_UP = 3;
const HOPELESS_TASKS = ["initialize", "start"];

/** Whether waiting for the node to start would be in vain. */
export function isHopeless({ task, count }: NonNullable<AgentStatus["failure"]>): boolean {
  return HOPELESS_TASKS.includes(task) && count >= FAILURES_TO_GIVE_UP;
}

export const decision = z.object({ at: z.string(), term: z.int(), text: z.string() });
export type Decision = z.infer<typeof decision>;

/** A node's note that it saw `node` serve in a new term. */
export const election = z.object({
  at: z.iso.datetime(),
  term: z.int(),
  node: z.string(),
  /** The former primary stepped down for it, or was lost, or this node had seen none since it started. */
  cause: z.enum(["handover", "failover", "start"]),
});
export type Election = z.infer<typeof election>;

export const SAMPLE_INTERVAL_S = 15;
/** An hour's worth. */
export const SAMPLES_KEPT = 240;

/** One reading of the primary. */
export const metricSample = z.object({
  at: z.iso.datetime(),
  node: z.string(),
  /** Of apps. */
  connections: z.int(),
  max_connections: z.int(),
  /** Since the sample before; null for a primary's first. */
  transactions_per_second: z.number().nullable(),
  size_bytes: z.number(),
  /** Of the standby that is furthest behind; null when none streams. */
  lag_bytes: z.number().nullable(),
});
export type MetricSample = z.infer<typeof metricSample>;

/** One Prometheus metric, as prom-client gives it in JSON. */
export const metricFamily = z.object({
  name: z.string().regex(/^\w+$/),
  help: z.string(),
  type: z.enum(["gauge", "counter", "histogram"]),
  values: z.array(
    z.object({
      value: z.number(),
      labels: z.record(z.string().regex(/^\w+$/), z.union([z.string(), z.number()])),
      /** For the parts of a histogram. */
      metricName: z.string().regex(/^\w+$/).optional(),
    }),
  ),
});
export type MetricFamily = z.infer<typeof metricFamily>;

export const roleName = z.object({ name: z.string().regex(/^binding_[a-z0-9_]{1,55}$/) });
/** `remark` says why the role stays, without its login. */
export const droppedRole = z.object({ remark: z.string().nullable() }).nullable();
/** Without `access`, the login acts as the owner role. */
export const roleRequest = roleName.extend({
  password: z.string().regex(/^[\x20-\x7e]{1,1024}$/),
  access: loginAccess.optional(),
});
export type RoleRequest = z.infer<typeof roleRequest>;

const extensions = z.array(z.string().regex(/^[\w-]{1,63}$/));
export const extensionChange = z.object({ install: extensions, remove: extensions });
export type ExtensionChange = z.infer<typeof extensionChange>;

export const extensionList = z.object({ names: extensions });

/** With null the agent picks the standby. Naming the primary itself restarts it, and it stays the primary. */
export const switchoverRequest = z.object({ to: z.string().nullable() });

/** Announces that a node is to leave the voters, or takes that back. */
export const departure = z.object({ id: z.string(), leaving: z.boolean() });
export type Departure = z.infer<typeof departure>;

/** The `data` of a refusal. */
export const agentRefusal = z.object({
  kind: z.enum(["invalid", "not-found", "conflict", "refused", "unavailable", "failed"]),
  error: z.string(),
  description: z.string(),
});

const envelope = z.object({ data: z.unknown() });

/** The `data` of an agent's answer. A refusal is thrown as the error that the agent had. */
export function unwrapAgentAnswer(status: number | undefined, body: unknown): unknown {
  const { data } = envelope.parse(body);
  if (status === 200) return data;
  const { kind, error, description } = agentRefusal.parse(data);
  throw new HowdahError(kind, error, description);
}

export const withdrawal = z.object({ is_withdrawn: z.boolean() });
