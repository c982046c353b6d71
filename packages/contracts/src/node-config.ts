// The files that a Director renders for the programs it runs.
import * as z from "zod";
import { databaseJobProperties, postgresSettings, routerJobProperties } from "./job-properties.ts";
import { orders } from "./policy.ts";
import { pgbouncerJobProperties, routerProxies } from "./proxies.ts";
import { epoch } from "./sites.ts";

/** It becomes part of a replication slot's name, which is why it is short and plain. */
const nodeId = z.string().regex(/^[a-z0-9-]{1,40}$/);
const port = z.int().min(1).max(65_535);

export const member = z.object({
  id: nodeId,
  host: z.string(),
  port,
  peer_port: port,
  /** Where nodes run routers. A member that has yet to be updated runs none, and has PostgreSQL there. */
  router_port: port.optional(),
  /** False for a node that is on its way out of the quorum, or out of it. */
  voter: z.boolean(),
  site: z.string().optional(),
  /** The Director's own name for it, which an operator may write into `upstream_node.lock` too. */
  instance_id: z.string().optional(),
  /** It is out of the quorum, and stays as an asynchronous standby. */
  secondary: z.boolean().optional(),
});
export type Member = z.infer<typeof member>;

/**
 * The part of a node's config that the procedures change. It comes in the Director's file or over the peer port, and
 * the node stores the latter. Of the two, the one with the higher revision is in effect.
 */
export const clusterConfig = z.object({
  revision: z.int().min(0),
  members: z.array(member),
  /** Given from the first forced flip on. */
  epoch: epoch.optional(),
  /** The node that may run initdb. Null from the end of the first deploy on. */
  bootstrap_node_id: nodeId.nullable(),
  /** The data is restored or upgraded, and may yet be thrown away, so apps stay out and nothing is archived. */
  on_trial: z.boolean(),
  /** This node keeps PostgreSQL down and takes no part in elections, but answers and runs tasks. */
  held: z.boolean(),
});
export type ClusterConfig = z.infer<typeof clusterConfig>;

/**
 * The same for nodes whose files only a restart can change. It is alike for all of them, so they can pass it on, and
 * it leaves the members to the Director's file.
 */
export const sharedConfig = z.object({
  revision: z.int().min(0),
  held: z.array(nodeId),
  /** Beside the secondaries. */
  non_voters: z.array(nodeId),
  /** In place of the file's, for as long as that has two sites. */
  secondaries: z.array(nodeId).optional(),
  epoch: epoch.optional(),
  on_trial: z.boolean(),
  /** The data is of this major, where that is higher than the file's. */
  major: z.int().optional(),
});
export type SharedConfig = z.infer<typeof sharedConfig>;

export const postedConfig = z.union([clusterConfig, sharedConfig]);
export type PostedConfig = z.infer<typeof postedConfig>;

/** A higher major whose programs are on the machine already, and what differs for it. */
const nextMajor = z.object({
  version: z.int(),
  bin_dir: z.string(),
  data_dir: z.string(),
  locks_dir: z.string(),
  config: postgresSettings,
  major_upgrade: databaseJobProperties.shape["postgresql-info-webservice"].shape.major_upgrade,
});

/** The router that the agent runs beside itself, on a machine of its own. */
const nodeRouter = routerJobProperties.extend({
  program: z.string(),
  run_dir: z.string(),
  read_port: port,
  replication_port: port.optional(),
  /** How the names of this one node begin. */
  own_names: z.array(z.string()),
  /** How long resolvers may take to drop a node from the instance's name. */
  dns_wait_ms: z.int().min(0),
  pgbouncer: pgbouncerJobProperties.optional(),
});
export type NodeRouterSettings = z.infer<typeof nodeRouter>;

const withoutProperties = clusterConfig.partial({ revision: true, on_trial: true, held: true }).extend({
  /** Names this content. The agent reports it once the content is in effect. */
  digest: z.string(),
  node_id: nodeId,
  info_port: port,
  /** For a config that stays the same after the first deploy: the node that may run initdb while all are empty. */
  founder_id: nodeId.optional(),
  /** How long PostgreSQL gets to shut down cleanly when the agent ends, under a supervisor that waits less than it would. */
  shutdown_grace_ms: z.int().positive().optional(),
  /** Where to listen, if not at this member's `host`. */
  listen_host: z.string().optional(),
  bin_dir: z.string(),
  data_dir: z.string(),
  locks_dir: z.string(),
  /** Private and disposable: PostgreSQL's settings and its socket. */
  run_dir: z.string(),
  log_dir: z.string(),
  /** Where nodes share a host, pgBackRest's locks are shared too. */
  backup_lock_dir: z.string().optional(),
  /** On a host: where the other hosts' routers tell the cluster's `Membership`. See peers/replaced.ts. */
  other_hosts: z.object({ addresses: z.array(z.string()), port }).optional(),
  next_major: nextMajor.optional(),
  router: nodeRouter.optional(),
  /** Given while the node was stopped. */
  orders: orders.optional(),
  /** The control plane has sent this process its cluster config, so no flip that came before is unknown to it. */
  is_current: z.boolean().optional(),
});

/** What an agent tells of the Director's file. The properties hold secrets. */
export const nodePlacement = withoutProperties.extend({ backup_ca_file: z.string().optional() });
export type NodePlacement = z.infer<typeof nodePlacement>;

export const agentConfig = withoutProperties
  .extend({ properties: databaseJobProperties })
  .refine(({ node_id, members }) => members.some(({ id }) => id === node_id), "node_id is not among the members");
export type AgentConfig = z.infer<typeof agentConfig>;

export function withSharedConfig(rendered: AgentConfig, shared: SharedConfig): AgentConfig {
  const { revision, on_trial, non_voters, major = 0 } = shared;
  const { node_id, members, properties, next_major } = rendered;
  const inRole = (member: Member): Member => {
    const secondary = member.site && shared.secondaries ? shared.secondaries.includes(member.id) : member.secondary;
    return { ...member, voter: !secondary && !non_voters.includes(member.id), ...(member.site && { secondary }) };
  };
  const config = {
    ...rendered,
    revision,
    epoch: shared.epoch,
    on_trial,
    held: shared.held.includes(node_id),
    members: members.map(inRole),
  };
  if (major <= properties.postgresql.version) return config;
  // The old major's data is still there, and must never serve again.
  if (next_major?.version !== major) return { ...config, held: true };
  const { version, config: settings, major_upgrade, ...folders } = next_major;
  return {
    ...config,
    ...folders,
    properties: {
      postgresql: { ...properties.postgresql, version, config: settings },
      "postgresql-info-webservice": { ...properties["postgresql-info-webservice"], major_upgrade },
    },
  };
}

/** In the router's `log_dir`: the pid of the router that last took the ports. */
export const ROUTER_READY_FILE = "ready.pid";

/** The nodes of a cluster, as of that revision of its config. */
export const membership = z.object({ revision: z.int(), members: z.array(nodeId) });
export type Membership = z.infer<typeof membership>;

export const routerConfig = z.object({
  host: z.string(),
  port,
  /** Leads to the standbys. */
  read_port: port.optional(),
  /** Leads to the primary's gateway for logical replication, at its info port. */
  replication_port: port.optional(),
  /** Only PgBouncer needs `peer_port`. */
  nodes: z.array(z.object({ id: nodeId, host: z.string(), port, info_port: port, peer_port: port.optional() })),
  log_dir: z.string(),
  /** On a host: what it tells whoever has `key`, at that port. */
  membership: membership.extend({ port, key: z.string() }).optional(),
  /** On a node's own machine: a client that asks TLS for one of `names` wants this PostgreSQL, primary or not. */
  own_node: z
    .object({
      names: z.array(z.string()),
      host: z.string(),
      port,
      certificate: z.string(),
      private_key: z.string(),
      /** A client may resolve the name anew to cancel a query, and only its own PgBouncer knows its session. */
      other_poolers: z.array(z.object({ host: z.string(), port })),
    })
    .optional(),
  properties: routerJobProperties,
  /** Read once: a change takes a new router. `run_dir` is private and disposable. */
  proxies: routerProxies.extend({ run_dir: z.string() }).optional(),
});
export type RouterConfig = z.infer<typeof routerConfig>;
