// The operator API. Its routes are listed in the broker's openapi/. Every refusal is an `errorBody`.
import * as z from "zod";
import { decision } from "./agent-api.ts";
import { bindingParameters } from "./bindings.ts";
import { clusterStatus, nodeStatus } from "./instance-status.ts";
import { availableUpdate } from "./updates.ts";
import { upgradeCheck } from "./upgrades.ts";

/** `description` holds the cause and the cure. Bad input is 400, an unknown name 404, a clash 409 or 422. */
export const errorBody = z.object({ error: z.string(), description: z.string() });
export type ErrorBody = z.infer<typeof errorBody>;

const parameters = z.record(z.string(), z.unknown());

/** `plan` is a name or an id; the default is the first plan. */
export const createRequest = z.strictObject({
  name: z.string(),
  plan: z.string().optional(),
  parameters: parameters.optional(),
});

export const updateRequest = z.strictObject({ plan: z.string().optional(), parameters: parameters.optional() });
export type UpdateRequest = z.infer<typeof updateRequest>;

/** `to` is PostgreSQL's major. With `check`, the upgrade is only tried, on a copy of the data. */
export const upgradeRequest = z.strictObject({
  to: z.int("must be a major version of PostgreSQL, such as 17"),
  check: z.boolean().optional(),
  force_update: z.boolean().optional(),
});

/** For a route that takes nothing, so that an option which it would ignore is refused. */
export const emptyRequest = z.strictObject({});

/** An id or an index. */
const nodeName = z.union([z.string(), z.int().transform(String)], "must be a node's id or index");

/** Without `to`, the primary picks the standby: by priority, then by how much it has replayed. */
export const handoverRequest = z.strictObject({ to: nodeName.optional() });

/** Without `node`, the most advanced one is taken. */
export const recoverRequest = z.strictObject({ node: nodeName.optional(), accept_data_loss: z.boolean().optional() });

/** `operation` is null when there was nothing to do. */
export const accepted = z.object({ instance_id: z.string(), operation: z.string().nullable() });
export type Accepted = z.infer<typeof accepted>;

export const operationState = z.enum(["in progress", "succeeded", "failed"]);
export type OperationState = z.infer<typeof operationState>;

export const lifecycleType = z.enum(["create", "update", "delete"]);
export const nodeCommand = z.enum(["stop", "start", "recreate"]);
export type NodeCommand = z.infer<typeof nodeCommand>;

/** These act on all of an instance's nodes, and keep what is deployed. */
export const instanceCommand = z.enum(["restart", "recreate", "stop", "start"]);
export type InstanceCommand = z.infer<typeof instanceCommand>;

export const operationType = z.enum([
  ...lifecycleType.options,
  ...instanceCommand.options,
  "switchover",
  "stop-node",
  "start-node",
  "recreate-node",
  "recover",
  "flip-site",
  "move",
  "restore",
  "check-upgrade",
]);
export type OperationType = z.infer<typeof operationType>;

/** What came of a switchover, a node command, a recovery, a flip or a move. */
export const interventionResult = z.object({
  /** The primary, or the node that was stopped, started or recreated. Empty if a move has left no primary. */
  node: z.string(),
  /** After a switchover. */
  former_primary: z.string().optional(),
  /** After a flip: the primary site. */
  site: z.string().optional(),
  /** Where, on a node, data was copied to: before a recovery, or with the writes that a forced flip has lost. */
  copy: z.string().optional(),
  warnings: z.array(z.string()),
});
export type InterventionResult = z.infer<typeof interventionResult>;

export const operationProgress = z.object({
  id: z.string(),
  instance_id: z.string(),
  /** Backups and verifications are polled in the same way, although they do not hold the instance. */
  type: z.enum([...operationType.options, "backup", "verify-backup"]),
  state: operationState,
  /** The step in hand, the outcome, or the cause of the failure. */
  description: z.string(),
  /** Every step so far. The list only grows. */
  steps: z.array(z.string()),
  /** Of an update that has succeeded: the sentences of `description` that go beyond saying so. */
  remarks: z.array(z.string()).optional(),
  /** Null until it has succeeded, and for what acts on the whole instance. */
  result: interventionResult.nullable(),
  /** Of a check of an upgrade, once it has succeeded. */
  upgrade_check: upgradeCheck.optional(),
});
export type OperationProgress = z.infer<typeof operationProgress>;

/** `failed` follows a failed create or delete. After a failed update an instance is `provisioned` as before. */
export const instanceState = z.enum(["provisioning", "provisioned", "updating", "stopped", "deleting", "failed"]);
export type InstanceState = z.infer<typeof instanceState>;

export const instanceSummary = z.object({
  id: z.string(),
  /** Null when the platform gave none. */
  name: z.string().nullable(),
  plan: z.string(),
  state: instanceState,
  /** PostgreSQL's major. */
  version: z.int(),
  parameters,
  bindings: z.array(z.object({ id: z.string(), created_at: z.string() })),
  created_at: z.string(),
  updated_at: z.string(),
});
export type InstanceSummary = z.infer<typeof instanceSummary>;

export const instanceStatus = z.object({
  instance_id: z.string(),
  name: z.string().nullable(),
  plan: z.string(),
  /** Absent for an instance without that parameter. */
  size: z.string().optional(),
  state: instanceState,
  ...clusterStatus.shape,
});
export type InstanceStatus = z.infer<typeof instanceStatus>;

export const instanceHistory = z.object({
  instance_id: z.string(),
  /** The oldest first, by each node's own clock. */
  decisions: z.array(decision.extend({ node_id: z.string() })),
  /** The nodes whose decisions are missing. */
  unreachable: z.array(z.string()),
});
export type InstanceHistory = z.infer<typeof instanceHistory>;

export const recoveryProposal = z.object({
  instance_id: z.string(),
  /** The node to become the primary. Null when none was named and none reports a position. */
  node: z.string().nullable(),
  /** Why acknowledged writes could be lost. With any, the recovery needs `accept_data_loss`. */
  risks: z.array(z.string()),
  warnings: z.array(z.string()),
  nodes: z.array(nodeStatus),
});
export type RecoveryProposal = z.infer<typeof recoveryProposal>;

export const bindingCredentials = z.object({
  uri: z.string(),
  jdbc_uri: z.string(),
  /** With libpq's standard options only. */
  libpq_uri: z.string(),
  /** Lists the nodes themselves, and the client finds the primary. */
  direct_uri: z.string(),
  /** Leads to the standbys. */
  read_uri: z.string().optional(),
  /** Where `uri` lists several, the first. */
  host: z.string(),
  port: z.int(),
  /** The nodes themselves, each as `host:port`. */
  hosts: z.array(z.string()),
  name: z.string(),
  username: z.string(),
  password: z.string(),
  cacrt: z.string(),
});
export type BindingCredentials = z.infer<typeof bindingCredentials>;

export const bindingDetails = z.object({
  id: z.string(),
  instance_id: z.string(),
  parameters: bindingParameters,
  credentials: bindingCredentials,
});
export type BindingDetails = z.infer<typeof bindingDetails>;

/** The login is revoked. `remark` says why its role is still there. */
export const unbound = z.object({ remark: z.string().optional() });
export type Unbound = z.infer<typeof unbound>;

export const instanceDrift = z.object({
  instance_id: z.string(),
  name: z.string().nullable(),
  blocked: z.boolean(),
  available_updates: z.array(availableUpdate),
});
export type InstanceDrift = z.infer<typeof instanceDrift>;
