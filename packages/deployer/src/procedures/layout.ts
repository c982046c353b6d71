// The layout says which part each node of a deployment has, and which step a procedure has reached. It is stored before
// anything is started, stopped or moved, so after a crash it says what is left to do.
import { epoch, HowdahError, NODES_PER_SITE, type SiteNames, type SiteRole, siteNames } from "@howdah/contracts";
import * as z from "zod";

export const layoutNode = z.object({
  id: z.string(),
  index: z.int(),
  /**
   * `leaving` still runs, while the others stop counting on it. After that it stays as a `secondary`, or is `removed`
   * and waits only for its machine to go.
   */
  membership: z.enum(["voter", "leaving", "secondary", "removed"]),
  /** By an operator. */
  stopped: z.boolean(),
  /** Another node has taken its index, on another machine. It leaves with the next change of the voters. */
  replaced: z.boolean().optional(),
});
export type LayoutNode = z.infer<typeof layoutNode>;

/** A restore whose data is staged on every node. restore.ts has its steps. `by` is always an operation's id. */
const restoreStep = z.object({
  by: z.string(),
  step: z.enum(["set-aside", "install", "trial", "clean-up", "discard", "put-back"]),
  /** The first primary on the restored data. */
  node: z.string(),
  timeline: z.int(),
  /** For undoing it. */
  was_stopped: z.boolean(),
  stopped_nodes: z.array(z.string()),
});
export type RestoreStep = z.infer<typeof restoreStep>;

/** upgrade.ts has its steps. It stays for as long as the nodes keep the old major's data. */
const upgradeStep = z.object({
  by: z.string(),
  step: z.enum(["convert", "trial", "opened", "discard"]),
  from: z.int(),
  to: z.int(),
  /** The last primary of the old major, and the first of the new. */
  node: z.string(),
  /** The nodes that run during the trial: a majority, or `node` alone. */
  first: z.array(z.string()),
});
export type UpgradeStep = z.infer<typeof upgradeStep>;

export const layout = z.object({
  /** Rises by one with each change that a procedure makes. */
  layout_revision: z.int().optional(),
  nodes: z.array(layoutNode),
  /** By an operator: neither its nodes nor its router run. */
  stopped: z.boolean().optional(),
  /** Which of them is the primary site is here and not in the manifest, so no update can undo a flip. */
  sites: z.object({ names: siteNames, primary: z.literal([0, 1]) }).optional(),
  /** It outlives the sites, as terms never go back. */
  epoch: epoch.optional(),
  restore: restoreStep.optional(),
  /** The operation whose restore has passed its trial. Doing that twice would discard later writes. */
  restored_by: z.string().optional(),
  /** A recovery holds every node. It leaves `stopped` alone, which is the operator's. */
  recovery: z.object({ by: z.string(), node: z.string(), step: z.enum(["copy", "reset-locks"]) }).optional(),
  /** The operation whose recovery has forced a leader. Doing that twice could depose a later primary. */
  recovered_by: z.string().optional(),
  upgrade: upgradeStep.optional(),
  /** A flip that is not finished. While `fenced`, the secondary site's nodes stay down. */
  flip: z.object({ by: z.string(), fenced: z.boolean() }).optional(),
});
export type Layout = z.infer<typeof layout>;
export type Sites = Layout["sites"];

export function members<Node extends LayoutNode>({ nodes }: { nodes: Node[] }): Node[] {
  return nodes.filter(({ membership }) => membership !== "removed");
}

/** The members that no other node is taking over from. */
export function lastingNodes<Node extends LayoutNode>(holder: { nodes: Node[] }): Node[] {
  return members(holder).filter(({ replaced }) => !replaced);
}

/** The members that count towards the majority. */
export function quorumNodes<Node extends LayoutNode>(holder: { nodes: Node[] }): Node[] {
  return members(holder).filter(({ membership }) => membership !== "secondary");
}

export function idsOf(nodes: LayoutNode[]): string[] {
  return nodes.map(({ id }) => id);
}

export function nodeOf<Node extends { id: string }>({ nodes }: { nodes: Node[] }, id: string): Node {
  const node = nodes.find((each) => each.id === id);
  if (node) return node;
  throw new HowdahError("not-found", "UnknownNode", `The instance has no node ${id}.`);
}

export function changeNodes<Holder extends { nodes: LayoutNode[] }>(
  holder: Holder,
  change: (node: Holder["nodes"][number]) => Partial<Holder["nodes"][number]> | false,
): Holder {
  return { ...holder, nodes: holder.nodes.map((node) => ({ ...node, ...(change(node) || {}) })) };
}

export function isOnItsWayOut({ membership, replaced }: LayoutNode): boolean {
  return replaced === true || membership === "leaving" || membership === "removed";
}

/** Whether a node's PostgreSQL should run. If not, its agent is stopped, or held while a procedure needs it. */
export function shouldRun(layout: Layout, { id, stopped, membership }: LayoutNode): boolean {
  const { upgrade, restore, recovery, flip } = layout;
  if (upgrade && upgrade.step !== "opened") return upgrade.step === "trial" && upgrade.first.includes(id);
  if (recovery || (flip?.fenced && membership === "secondary")) return false;
  const movesData = restore && restore.step !== "trial" && restore.step !== "clean-up";
  return !layout.stopped && !movesData && !stopped && membership !== "removed";
}

/** A procedure has begun to change the nodes' data, and has neither finished nor undone that. */
export function isMovingData({ restore, recovery, upgrade, flip }: Layout): boolean {
  return Boolean(restore || recovery || flip?.fenced || (upgrade && upgrade.step !== "opened"));
}

/** The nodes run on data that may yet be thrown away, so apps stay out. */
export function isOnTrial({ restore, upgrade }: Layout): boolean {
  return restore?.step === "trial" || upgrade?.step === "trial";
}

/** A primary that is to open an upgrade alone is the only voter until then. The others join as in a change of plan. */
export function isMeantToVote({ upgrade }: Layout, { id, membership }: LayoutNode): boolean {
  return upgrade?.step === "trial" && upgrade.first.length === 1 ? id === upgrade.node : membership === "voter";
}

export function siteIndexOf({ index }: Pick<LayoutNode, "index">): 0 | 1 {
  return index < NODES_PER_SITE ? 0 : 1;
}

/** What a node is once nothing is changing. */
export function settledMembership(sites: Sites, node: Pick<LayoutNode, "index">): "voter" | "secondary" {
  return !sites || siteIndexOf(node) === sites.primary ? "voter" : "secondary";
}

export function placeOf(
  { sites, flip }: Pick<Layout, "sites" | "flip">,
  node: Pick<LayoutNode, "index"> & Partial<LayoutNode>,
): { site?: string; site_role?: SiteRole } {
  if (!sites) return node.membership === "secondary" ? { site_role: "secondary" } : {};
  const site = sites.names[siteIndexOf(node)];
  return { site, site_role: siteIndexOf(node) === sites.primary ? "primary" : flip ? "leaving" : "secondary" };
}

/** The sites that a manifest names, with the primary one where it is. */
export function sitesFor(names: SiteNames | undefined, present?: Sites): Sites {
  if (names) return { names, primary: present?.primary ?? 0 };
  if (present?.primary !== 1) return undefined;
  const [first, second] = present.names;
  const message = `A plan with one site keeps the nodes of ${first}, but the primary site is ${second}.`;
  throw new HowdahError("refused", "SiteFlipped", message, { hint: `Run "howdah site flip --to ${first}" first.` });
}
