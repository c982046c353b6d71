import type { SlotStatus } from "@howdah/contracts";
import { DEFAULT_PRIORITY, formatBytes, type InstanceStatus, type NodeStatus } from "@howdah/contracts";
import { authority } from "@howdah/host";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { siteTable } from "../sites/table.ts";
import { type Cell, report, table } from "../terminal/output.ts";

const HEADER = ["INDEX", "NODE", "ROLE", "TERM", "UPSTREAM", "POSITION", "LAG", "ADDRESS"];
const SLOT_HEADER = ["SLOT", "DATABASE", "STATE", "LAG", "WAL KEPT", "COPIES"];

export async function status(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const found = await admin("GET /instances/{instance}/status", { instance });
  report(options, found, describeStatus(found));
  if (!found.healthy) process.exitCode = 1;
}

export function describeStatus(found: InstanceStatus): string {
  const { name, instance_id, plan, size, state, healthy, nodes, warnings = [] } = found;
  const caveat = warnings.length > 0 ? `, with ${warnings.length} warning${warnings.length === 1 ? "" : "s"}` : "";
  const paragraphs = [
    `${name ?? instance_id} is ${healthy ? "healthy" : "not healthy"}${caveat} (plan ${plan}, ${size ? `size ${size}, ` : ""}${state}).`,
    nodes.length > 0 ? table([HEADER, ...nodes.map(nodeRow)]) : "",
    found.sites ? siteTable(found.sites) : "",
    found.slots?.length ? table([SLOT_HEADER, ...found.slots.map(slotRow)]) : "",
    diskUse(found),
    describePolicy(found).join("\n"),
    troubles(found).join("\n"),
  ];
  return paragraphs.filter(Boolean).join("\n\n");
}

function diskUse({ disk }: InstanceStatus): string {
  if (!disk?.used_bytes || !disk.size_bytes) return "";
  const limit = disk.limit_bytes === null ? "" : `; writes stop past ${formatBytes(disk.limit_bytes)}`;
  return `Disk: ${formatBytes(disk.used_bytes)} of ${formatBytes(disk.size_bytes)}${limit}.`;
}

/** Says nothing of the defaults. */
function describePolicy({ policy, nodes }: InstanceStatus): string[] {
  const isRanked = nodes.some(({ priority = DEFAULT_PRIORITY }) => priority !== DEFAULT_PRIORITY);
  return [
    policy?.paused && 'Failover is paused, until "howdah resume".',
    policy?.auto_failover === false && 'auto_failover is off: a lost primary is replaced only by "howdah failover".',
    policy?.minimum_standbys && `No failover happens that would leave fewer than ${policy.minimum_standbys} standbys.`,
    isRanked && `Priorities: ${nodes.map(({ id, priority }) => `${id} has ${priority}`).join(", ")}.`,
  ].filter((sentence) => typeof sentence === "string");
}

function nodeRow(node: NodeStatus): Cell[] {
  const lag = node.lag_bytes === null ? null : formatBytes(node.lag_bytes);
  const address = authority(node.host, node.port);
  return [node.index, node.id, role(node), node.term, node.upstream_node_id, node.lsn, lag, address];
}

function slotRow({ name, database, state, lag_bytes, retained_bytes, standbys }: SlotStatus): Cell[] {
  const sizes = [lag_bytes, retained_bytes].map((bytes) => (bytes === null ? null : formatBytes(bytes)));
  return [name, database, state, ...sizes, standbys.length];
}

function role({ mode, stopped, blocked, streaming, site_role }: NodeStatus): string {
  if (stopped) return "stopped";
  if (mode === "master") return blocked ? "primary (blocked)" : "primary";
  if (mode === "standby" && !streaming) return "standby (not streaming)";
  if (mode === "standby" && blocked) return "standby (no reads)";
  return mode === "standby" && site_role === "secondary" ? "standby (async)" : mode;
}

function troubles({ problems, nodes, warnings = [] }: InstanceStatus): string[] {
  const reasons = nodes.flatMap(({ index, blocked_reason: reason }) =>
    reason && !problems.some((problem) => problem.includes(reason)) ? [`Node ${index} is blocked. ${reason}`] : [],
  );
  return [...problems, ...reasons, ...warnings.map((warning) => `Warning: ${warning}`)];
}
