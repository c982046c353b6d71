// A standby cannot run with lower limits than its primary, so for those the primary restarts first, with no switchover.

import { lowersAnyLimit, standbyLimits } from "@howdah/contracts";
import { servingPrimary, workingNodes } from "../../cluster/health.ts";
import { primaryTermOf, switchOver } from "../../cluster/primary.ts";
import { awaitElection, waitUntilHealthy } from "../../cluster/waits.ts";
import { changeNodes, nodeOf } from "../../procedures/layout.ts";
import type { Deploy } from "./deployment.ts";
import { publishRecord } from "./publish.ts";
import type { DeploymentRecord, NodeRecord, NodeSpec } from "./record.ts";
import { waitUntilSpare } from "./spare.ts";
import type { DeploySpec } from "./target.ts";

/** Goes round again when another node, still with the higher limits, has won the election that the restart causes. */
export async function lowerLimitsOnPrimary(request: Deploy): Promise<void> {
  const { deployment, target, task } = request;
  const record = await deployment.read();
  if (!mustLowerLimits(record, target)) return;
  const primary = servingPrimary(await awaitElection(deployment, task));
  if (!primary || !isDue(nodeOf(record, primary.node.id), target)) return;

  const { id } = primary.node;
  const change = (changes: Partial<NodeRecord>): Promise<unknown> =>
    deployment.change((current) => changeNodes(current, (node) => node.id === id && changes));
  const working = workingNodes(await waitUntilSpare(deployment, task, id));
  task.progress(`Restarting the primary ${id} with lower limits`);
  await change({ spec: withLowerLimits(nodeOf(record, id).spec, target.node), lowering: true });
  await publishRecord(deployment, task);
  await switchOver(await deployment.agents(), id, { from: primaryTermOf(primary), signal: task.signal });
  await waitUntilHealthy(deployment, task, working);
  await change({ lowering: false });
  await lowerLimitsOnPrimary(request);
}

export function mustLowerLimits({ nodes }: DeploymentRecord, target: DeploySpec): boolean {
  return nodes.length > 1 && nodes.some((node) => isDue(node, target));
}

function isDue(node: NodeRecord, target: DeploySpec): boolean {
  return node.lowering === true || lowersAnyLimit(standbyLimitsOf(node.spec), standbyLimitsOf(target.node));
}

/** Only those: anything else that is new gets tried on a standby first. */
function withLowerLimits(spec: NodeSpec, target: NodeSpec): NodeSpec {
  const running = standbyLimitsOf(spec);
  const lowered = Object.entries(standbyLimitsOf(target)).filter(([name, value]) => value < (running[name] ?? 0));
  const changed = structuredClone(spec);
  Object.assign(changed.properties.postgresql.config, Object.fromEntries(lowered));
  return changed;
}

function standbyLimitsOf({ properties }: NodeSpec): Record<string, number> {
  return standbyLimits(properties.postgresql.config);
}
