// deployment.json: what should run, and where. It is written before anything is started or stopped, so after a crash
// it says what is left to do.
import {
  databaseJobProperties,
  epoch,
  HowdahError,
  routerJobProperties,
  routerProxies,
  siteNames,
} from "@howdah/contracts";
import * as z from "zod";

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

const nodeRecord = z.object({
  id: z.string(),
  index: z.int(),
  port: z.int(),
  info_port: z.int(),
  peer_port: z.int(),
  /**
   * `leaving` still runs, while the others stop counting on it. After that it stays as a `secondary`, or is `removed`
   * and waits only for its folder to go.
   */
  membership: z.enum(["voter", "leaving", "secondary", "removed"]),
  stopped: z.boolean(),
  spec: nodeSpec,
  /** What is still to be done for the running node to match `spec`. */
  pending: z.enum(["none", "reload", "restart", "recreate"]),
  /** Its limits were lowered in `spec` while it was the primary, and it has yet to restart with them. */
  lowering: z.boolean().optional(),
  /** The task that last updated it. Resumed after a crash, that task does not restart it again. */
  updated_by: z.string().optional(),
});
export type NodeRecord = z.infer<typeof nodeRecord>;

/** A restore whose data is ready on `node`. restore/steps.ts has its steps. */
const restoreRecord = z.object({
  by: z.string(),
  step: z.enum(["set-aside", "install", "trial", "clean-up", "discard", "put-back"]),
  node: z.string(),
  timeline: z.int(),
  /** For undoing it. */
  was_stopped: z.boolean(),
  stopped_nodes: z.array(z.string()),
});
export type RestoreRecord = z.infer<typeof restoreRecord>;

/** upgrade/steps.ts has its steps. It stays for as long as the nodes keep the old major's data. */
const upgradeRecord = z.object({
  by: z.string(),
  step: z.enum(["convert", "trial", "opened", "discard"]),
  from: z.int(),
  to: z.int(),
  /** The last primary of the old major, and the first of the new. */
  node: z.string(),
  /** The nodes that run during the trial: a majority, or `node` alone. */
  first: z.array(z.string()),
  /** For undoing it, and for ending the old major's archive. */
  previous: z.record(z.string(), nodeSpec),
});
export type UpgradeRecord = z.infer<typeof upgradeRecord>;

export const deploymentRecord = z.object({
  format: z.literal(1),
  /** Rises with every change. It is the revision of the nodes' cluster config. */
  revision: z.int().optional(),
  host: z.string(),
  deleting: z.boolean(),
  /** Neither its nodes nor its router run. */
  stopped: z.boolean().optional(),
  bootstrap_node_id: z.string().nullable(),
  /** A recovery that holds every node down. It leaves `stopped` alone, which is the operator's. */
  recovery: z.object({ by: z.string(), node: z.string(), step: z.enum(["copy", "reset-locks"]) }).optional(),
  /** The task whose recovery has reset the locks. Doing that twice could depose a later primary. */
  recovered_by: z.string().optional(),
  restore: restoreRecord.optional(),
  /** The task whose restore has passed its trial. Doing that twice would discard later writes. */
  restored_by: z.string().optional(),
  upgrade: upgradeRecord.optional(),
  /** Which of them is the primary site is here and not in the manifest, so no update can undo a flip. */
  sites: z.object({ names: siteNames, primary: z.literal([0, 1]) }).optional(),
  /** A flip that is not finished. While `fenced`, the secondary site's nodes stay down. */
  flip: z.object({ by: z.string(), fenced: z.boolean() }).optional(),
  /** It outlives the sites, as terms never go back. */
  epoch: epoch.optional(),
  nodes: z.array(nodeRecord),
  router: z.object({ port: z.int(), read_port: z.int().optional(), spec: routerSpec, outdated: z.boolean() }),
});
export type DeploymentRecord = z.infer<typeof deploymentRecord>;

export function members({ nodes }: DeploymentRecord): NodeRecord[] {
  return nodes.filter(({ membership }) => membership !== "removed");
}

/** The members that count towards the majority. */
export function quorumNodes(record: DeploymentRecord): NodeRecord[] {
  return members(record).filter(({ membership }) => membership !== "secondary");
}

/** Whether its PostgreSQL should run. If not, its agent is stopped, or held while a procedure needs it. */
export function shouldRun(record: DeploymentRecord, { id, stopped, membership }: NodeRecord): boolean {
  const { upgrade } = record;
  if (upgrade && upgrade.step !== "opened")
    return !record.deleting && upgrade.step === "trial" && upgrade.first.includes(id);
  if (record.recovery) return false;
  if (record.flip?.fenced && membership === "secondary") return false;
  const movesData = record.restore && record.restore.step !== "trial" && record.restore.step !== "clean-up";
  return !record.deleting && !record.stopped && !movesData && !stopped && membership !== "removed";
}

export function isOnItsWayOut({ membership }: NodeRecord): boolean {
  return membership === "leaving" || membership === "removed";
}

/** The major whose data counts. */
export function committedMajor({ upgrade, nodes }: DeploymentRecord): number {
  if (upgrade && upgrade.step !== "opened") return upgrade.from;
  return nodes[0]?.spec.properties.postgresql.version ?? 0;
}

export function nodeOf({ nodes }: DeploymentRecord, id: string): NodeRecord {
  const node = nodes.find((each) => each.id === id);
  if (node) return node;
  throw new HowdahError("not-found", "UnknownNode", `The instance has no node ${id}.`);
}

export function portsOf({ nodes, router }: DeploymentRecord): number[] {
  return [
    router.port,
    router.read_port ?? router.port,
    ...nodes.flatMap(({ port, info_port, peer_port }) => [port, info_port, peer_port]),
  ];
}

export function changeNodes(
  record: DeploymentRecord,
  change: (node: NodeRecord) => Partial<NodeRecord> | false,
): DeploymentRecord {
  return { ...record, nodes: record.nodes.map((node) => ({ ...node, ...(change(node) || {}) })) };
}
