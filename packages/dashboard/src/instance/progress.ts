import type { OperationType, PublicOperation } from "@howdah/contracts";
import { NODE_STEP_LABELS } from "@howdah/contracts";
import { type Badge, badge, OUTCOMES } from "../badges.ts";
import { formatDuration } from "../format.ts";
import { withQuery } from "../paths.ts";
import { announcing } from "../rendering/page.ts";

interface OperationView extends Omit<PublicOperation, "nodes"> {
  label: string;
  status: Badge;
  took: string | null;
}

interface Progress extends OperationView {
  nodes: (Badge & { id: string })[];
  /** Null once it has ended, or when there is nothing to count. */
  percent: number | null;
}

const LABELS: Record<OperationType, string> = {
  create: "Create",
  update: "Update",
  delete: "Delete",
  restart: "Restart",
  recreate: "Recreate",
  stop: "Stop",
  start: "Start",
  switchover: "Switchover",
  "stop-node": "Stop a node",
  "start-node": "Start a node",
  "recreate-node": "Recreate a node",
  recover: "Recovery",
  "flip-site": "Site flip",
  move: "Move to other hosts",
  restore: "Restore",
  "check-upgrade": "Upgrade check",
};

/** These go through the nodes in turn, so a node that they have not reached is waiting. */
const ROLLING: OperationType[] = ["update", "restart", "recreate"];

export function operationView(operation: PublicOperation): OperationView {
  const { type, state, created_at, finished_at } = operation;
  const took = finished_at && formatDuration(Date.parse(finished_at) - Date.parse(created_at));
  return { ...operation, label: LABELS[type], status: OUTCOMES[state], took };
}

export function progressOf(operation: PublicOperation, members: { id: string }[]): Progress {
  const running = operation.state === "in progress";
  const reached = new Map(operation.nodes.map((node) => [node.id, node]));
  const ids = ROLLING.includes(operation.type) ? [...members.map(({ id }) => id), ...reached.keys()] : [];
  const nodes = [...new Set(ids)].map((id) => ({ id, ...nodeBadge(reached.get(id), running) }));
  const done = nodes.reduce((sum, { tone }) => sum + (tone === "good" ? 1 : tone === "busy" ? 0.5 : 0), 0);
  // The checks before the first node and after the last count as one more.
  const percent = running && nodes.length > 0 ? Math.round((100 * (done + 0.5)) / (nodes.length + 1)) : null;
  return { ...operationView(operation), nodes, percent };
}

/** Where a form leads once it has begun an operation, or found nothing to do. */
export function following(path: string, operation: { id: string } | null): string {
  return operation ? withQuery(path, { operation: operation.id }) : announcing(path, "nothing");
}

function nodeBadge(reached: PublicOperation["nodes"][number] | undefined, running: boolean): Badge {
  if (!reached) return running ? OUTCOMES.pending : badge("Not touched", "neutral");
  if (reached.state === "in progress")
    return badge(`${NODE_STEP_LABELS[reached.action]} ${reached.detail ?? ""}`.trim(), "busy");
  return reached.state === "failed" ? OUTCOMES.failed : badge("Done", "good");
}
