// Does to each node the least that its change needs: standbys one at a time, one switchover, then the old primary.

import { isDeepStrictEqual } from "node:util";
import { greatestImpact, HowdahError, type Impact, nodeProgress } from "@howdah/contracts";
import { isAtLeast, marginOf } from "@howdah/quorum";
import type { NodeReading } from "../../cluster/agents.ts";
import { servingPrimary, viewOf } from "../../cluster/health.ts";
import { assertWorks, awaitElection, waitUntilHealthy } from "../../cluster/waits.ts";
import { needsRestart } from "../../drift/restart-settings.ts";
import { changeNodes, quorumNodes } from "../../procedures/layout.ts";
import type { TaskContext } from "../director.ts";
import type { Deploy, Deployment } from "./deployment.ts";
import { lowerLimitsOnPrimary } from "./lower-limits.ts";
import { alignAndWatchJobs, restartNode } from "./nodes.ts";
import { nodePaths } from "./paths.ts";
import { publishRecord } from "./publish.ts";
import { type DeploymentRecord, limitsOf, type NodeRecord, type NodeSpec } from "./record.ts";
import { stopRouters, updateRouters } from "./routers.ts";
import { spare } from "./spare.ts";

/** What is asked of the nodes. `task` is missing while the request is only being judged. */
export type Change = Pick<Deploy, "target" | "restart" | "recreate"> & { task?: TaskContext };

export async function rollOut(request: Deploy): Promise<void> {
  const { deployment, target, task } = request;
  assertStoppedNodesAllow(await deployment.read(), request);
  // First, so that the sessions which the switchover ends come back through the new router.
  await updateRouters(request);
  await lowerLimitsOnPrimary(request);

  const { nodes } = await deployment.read();
  const work = new Map(nodes.map((node) => [node.id, workOn(node, request)]));
  const todo = new Set([...work].flatMap(([id, needed]) => (needed === "none" ? [] : [id])));
  const total = todo.size;
  while (todo.size > 0) {
    const id = nextNode(await awaitElection(deployment, task), todo);
    const needed = work.get(id) ?? "none";
    await updateNode(deployment, task, {
      id,
      spec: target.node,
      needed,
      place: `${total - todo.size + 1} of ${total}`,
    });
    todo.delete(id);
  }
  await waitUntilHealthy(
    deployment,
    task,
    nodes.map(({ id }) => id),
  );
  // No session through an old router has outlived the restarts, unless it is pooled.
  if ([...work.values()].every(takesDown) && !target.router.proxies?.pgbouncer)
    await stopRouters(deployment, { keepNewest: true });
}

export interface NodeUpdate {
  id: string;
  spec: NodeSpec;
  needed: Impact;
  /** Such as "2 of 3". */
  place?: string;
}

export async function updateNode(deployment: Deployment, task: TaskContext, update: NodeUpdate): Promise<void> {
  const { id, spec, needed, place } = update;
  const changes = { spec, lowering: false, updated_by: task.contextId };
  const mark = (pending: Impact): Promise<unknown> =>
    deployment.change((record) => changeNodes(record, (node) => node.id === id && { ...changes, pending }));
  const readings = takesDown(needed) ? await spare(deployment, task, id) : [];
  task.progress(nodeProgress(needed === "none" ? "check" : needed, id, place && `(${place})`));
  task.signal.throwIfAborted();
  await mark(needed);
  if (takesDown(needed)) {
    const dispose = (node: NodeRecord): Promise<void> =>
      deployment.machineOn(node.host).remove(nodePaths(deployment.folder, node).vm);
    await restartNode(deployment, id, needed === "recreate" ? dispose : undefined);
    // With no primary before, this node alone may not be enough to bring one back.
    if (servingPrimary(readings)) await waitUntilHealthy(deployment, task, [id]);
  } else {
    const reloaded = (await publishRecord(deployment, task)).find(({ node }) => node.id === id);
    if (reloaded && !deployment.absences.has(id)) assertWorks(reloaded);
  }
  await alignAndWatchJobs(deployment, id);
  await mark("none");
}

/** Nodes that are of no use just now come first, since updating them may cure them. The primary comes last. */
function nextNode(readings: NodeReading[], todo: Set<string>): string {
  const { fitness } = viewOf(readings);
  const rank = ({ node, status }: NodeReading): number => {
    if (status?.mode === "master") return 3;
    return isAtLeast(fitness.get(node.id), "replicating") ? 2 : Number(fitness.get(node.id) === "streaming");
  };
  const [next] = readings.filter(({ node }) => todo.has(node.id)).sort((a, b) => rank(a) - rank(b));
  if (!next) throw new Error("A node has left the deployment during its update.");
  return next.node.id;
}

/** Before any node is touched, since the rollback of half an update would be refused for the same reason. */
function assertStoppedNodesAllow(record: DeploymentRecord, request: Deploy): void {
  const nodes = quorumNodes(record);
  const stopped = nodes.filter((node) => node.stopped).map(({ id }) => id);
  const hasSpare = marginOf(nodes, (node) => !node.stopped) >= 1;
  if (stopped.length === 0 || hasSpare || !nodes.some((node) => !node.stopped && takesDown(workOn(node, request))))
    return;
  const message = `This change restarts nodes, and without ${stopped.join(", ")} the majority needs all that run.`;
  throw new HowdahError("refused", "MajorityNeedsNode", message, { hint: 'Run "howdah node start" first.' });
}

export function workOn({ spec, pending, lowering, updated_by }: NodeRecord, change: Change): Impact {
  const { target, restart, recreate, task } = change;
  const wanted = recreate ? "recreate" : restart ? "restart" : "none";
  const asked = task && updated_by === task.contextId ? "none" : wanted;
  return greatestImpact([asked, lowering ? "restart" : "none", pending, impactOf(spec, target.node)]);
}

function impactOf(from: NodeSpec, to: NodeSpec): Impact {
  if (from.machine.stemcell !== to.machine.stemcell) return "recreate";
  if (from.machine.programs !== to.machine.programs) return "restart";
  const [before, after] = [from.properties.postgresql.config, to.properties.postgresql.config];
  const changed = Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
  if (!isDeepStrictEqual(from.postgres, to.postgres) || changed.some(needsRestart)) return "restart";
  if (!isDeepStrictEqual(limitsOf(from), limitsOf(to))) return "restart";
  // archive_mode goes with it.
  if (!from.properties.postgresql.backup !== !to.properties.postgresql.backup) return "restart";
  return isDeepStrictEqual(from, to) ? "none" : "reload";
}

export function takesDown(needed: Impact): boolean {
  return needed === "restart" || needed === "recreate";
}
