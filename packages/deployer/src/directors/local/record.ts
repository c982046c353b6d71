// deployment.json: the layout, and each node's ports and software. It is written before anything is started or stopped, so after a crash
// it says what is left to do.

import { databaseJobProperties, routerJobProperties, routerProxies } from "@howdah/contracts";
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

const routerSpec = z.object({ machine, properties: routerJobProperties, proxies: routerProxies.optional() });
export type RouterSpec = z.infer<typeof routerSpec>;

const nodeRecord = layoutNode.extend({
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

const currentRecord = layout.extend({
  format: z.literal(1),
  /** Rises with every change. It is the revision of the nodes' cluster config. */
  revision: z.int().optional(),
  /** Of the latest attempt that has changed it: see `fencingToken`. */
  generation: z.int().optional(),
  host: z.string(),
  deleting: z.boolean(),
  bootstrap_node_id: z.string().nullable(),
  nodes: z.array(nodeRecord),
  /** By node, its spec from before the latest major upgrade: for undoing that, and for ending the old major's archive. */
  previous_specs: z.record(z.string(), nodeSpec).optional(),
  router: z.object({ port: z.int(), read_port: z.int().optional(), spec: routerSpec, outdated: z.boolean() }),
});
export const deploymentRecord = z.preprocess(withPreviousSpecs, currentRecord);
export type DeploymentRecord = z.infer<typeof currentRecord>;

export function portsOf({ nodes, router }: DeploymentRecord): number[] {
  return [
    router.port,
    router.read_port ?? router.port,
    ...nodes.flatMap(({ port, info_port, peer_port }) => [port, info_port, peer_port]),
  ];
}
