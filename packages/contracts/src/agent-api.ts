// What an agent answers, each in the envelope `{status, data}`. Reports are on both of its ports; commands carry
// secrets, so they are on the encrypted peer port alone.
//
//   GET    /v1/status                                      AgentStatus
//   GET    /v1/master                                      {id, node_ip}, or "No Quorum"
//   GET    /v1/replication_status                          positions and lag
//   GET    /v1/history                                     Decision[], the oldest first
//   POST   /v1/create_role     RoleRequest                 on the primary
//   POST   /v1/drop_role       RoleName                    on the primary
//   POST   /v1/end_sessions    RoleName
//   POST   /v1/extensions      ExtensionChange             on the primary
//   POST   /v1/switchover      SwitchoverRequest           on the primary; answers {to} once it has stepped down
import * as z from "zod";

/** Sent with a 200 from `/primary`. Of two nodes that both say yes, the one with the higher term is right. */
export const TERM_HEADER = "howdah-term";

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
  /** On a primary, once a majority has stored them; null elsewhere. */
  voters: z.array(z.string()).nullable(),
  /** On a primary, those that stream from it. */
  standbys: z.array(z.object({ id: z.string(), lag_bytes: z.number(), caught_up: z.boolean() })),
  postgres_pid: z.int().nullable(),
  config_digest: z.string(),
});
export type AgentStatus = z.infer<typeof agentStatus>;

export const decision = z.object({ at: z.string(), term: z.int(), text: z.string() });
export type Decision = z.infer<typeof decision>;

export const roleName = z.object({ name: z.string().regex(/^binding_[a-z0-9_]{1,55}$/) });
export const roleRequest = roleName.extend({ password: z.string().regex(/^[\x20-\x7e]{1,1024}$/) });

const extensions = z.array(z.string().regex(/^[\w-]{1,63}$/));
export const extensionChange = z.object({ install: extensions, remove: extensions });
export type ExtensionChange = z.infer<typeof extensionChange>;

/** With null the agent picks the standby. Naming the primary itself restarts it in office. */
export const switchoverRequest = z.object({ to: z.string().nullable() });

/** The `data` of a refusal. */
export const agentRefusal = z.object({
  kind: z.enum(["invalid", "not-found", "conflict", "refused", "unavailable", "failed"]),
  error: z.string(),
  description: z.string(),
});
