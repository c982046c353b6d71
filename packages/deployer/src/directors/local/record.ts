// deployment.json: the layout, and each node's ports and software. It is written before anything is started or stopped, so after a crash
// it says what is left to do.

import {
  backrestServer,
  databaseJobProperties,
  type NodeLimits,
  nodeLimits,
  routerJobProperties,
  routerProxies,
} from "@howdah/contracts";
import * as z from "zod";
import { layout, layoutNode } from "../../procedures/layout.ts";
import { withPreviousSpecs } from "./released.ts";

/** What a VM would be made from. */
const machine = z.object({
  stemcell: z.string(),
  /** Names the copy of the agent and the router that belongs to the release. */
  programs: z.string(),
});

/** A job that runs beside the agent. `release` names the folder of its release's files. */
const sideJob = z.object({ name: z.string(), release: z.string(), properties: z.record(z.string(), z.unknown()) });
export type SideJob = z.infer<typeof sideJob>;

const nodeSpec = z.object({
  machine,
  postgres: z.object({ version: z.string(), bin_dir: z.string() }),
  properties: databaseJobProperties,
  jobs: z.array(sideJob),
});
export type NodeSpec = z.infer<typeof nodeSpec>;

const routerSpec = z.object({
  machine,
  properties: routerJobProperties,
  proxies: routerProxies.optional(),
  /** It listens at `replication_port` too. */
  logical: z.literal(true).optional(),
});
export type RouterSpec = z.infer<typeof routerSpec>;

/** The part of a host's entry that never changes. `ip` is its own address, and `address` what it was added by. */
export const hostRef = z.object({ id: z.string(), name: z.string(), address: z.string(), ip: z.string() });
export type HostRef = z.infer<typeof hostRef>;

const nodeRecord = layoutNode.extend({
  /** Missing for a node on the control plane's machine. */
  host: hostRef.optional(),
  /** It was lost with a majority, so it may hold writes that no other node has. If its host returns, its data is kept. */
  keeps_data: z.boolean().optional(),
  /** Its host was lost while a restore or an upgrade was undone, so it has the wrong data. The others must not hear it. */
  missed_undo: z.boolean().optional(),
  port: z.int(),
  info_port: z.int(),
  peer_port: z.int(),
  spec: nodeSpec,
  /** What is still to be done for the running node to match `spec`. */
  pending: z.enum(["none", "reload", "restart", "recreate"]),
  /** Its limits were lowered in `spec` while it was the primary, and it has yet to restart with them. */
  lowering: z.boolean().optional(),
  /** The task that last updated it. Resumed after a crash, that task does not restart it again. */
  updated_by: z.string().optional(),
});
export type NodeRecord = z.infer<typeof nodeRecord>;

/** See hosts/repository-host.ts. `address` is the control plane's, as the hosts see it. */
const repositoryHost = backrestServer.extend({ backup_port: z.int(), restore_port: z.int() });
export type RepositoryHost = z.infer<typeof repositoryHost>;

const currentRecord = layout.extend({
  /** 2 once it uses hosts, so that a build which knows none refuses it. */
  format: z.literal([1, 2]),
  /** Rises with every change. It is the revision of the nodes' cluster config. */
  revision: z.int().optional(),
  /** Of the latest attempt that has changed it: see `fencingToken`. */
  generation: z.int().optional(),
  /** The address of the control plane's machine. */
  host: z.string(),
  deleting: z.boolean(),
  bootstrap_node_id: z.string().nullable(),
  nodes: z.array(nodeRecord),
  /** By node, its spec from before the latest major upgrade: for undoing that, and for ending the old major's archive. */
  previous_specs: z.record(z.string(), nodeSpec).optional(),
  /** Of every deployment that uses hosts, whatever its repository is at present. */
  repository_host: repositoryHost.optional(),
  /** Where its routers on hosts tell who its members are. */
  membership_port: z.int().optional(),
  router: z.object({
    port: z.int(),
    read_port: z.int().optional(),
    /** From the first time that logical replication is turned on. */
    replication_port: z.int().optional(),
    spec: routerSpec,
    outdated: z.boolean(),
    /** By default the control plane's machine. A deployment that has moved to hosts runs `both`, so its first URIs work. */
    runs_on: z.enum(["hosts", "both"]).optional(),
  }),
});
export const deploymentRecord = z.preprocess(withPreviousSpecs, currentRecord);
export type DeploymentRecord = z.infer<typeof currentRecord>;

/** What a deployment gains with its first node on a host. */
export type HostFields = Pick<DeploymentRecord, "repository_host" | "membership_port">;

export function portsOf({ nodes, router, repository_host: server, membership_port }: DeploymentRecord): number[] {
  return [
    ...(membership_port ? [membership_port] : []),
    ...(server ? [server.port, server.backup_port, server.restore_port] : []),
    router.port,
    router.read_port ?? router.port,
    ...(router.replication_port ? [router.replication_port] : []),
    ...nodes.flatMap(({ port, info_port, peer_port }) => [port, info_port, peer_port]),
  ];
}

export function limitsOf({ properties }: NodeSpec): NodeLimits {
  return properties.postgresql.limits ?? nodeLimits.parse({});
}
