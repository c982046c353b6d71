// These take no turn among the instance's operations: one that is stuck for want of a primary may be waiting for them.
import { type FailoverResult, formatBytes, type OrphanRemoval, type PolicyChange } from "@howdah/contracts";
import type { Cluster } from "@howdah/deployer";
import type { InstanceDeps } from "../../broker.ts";
import { recordEvent, recordingRefusal } from "../../store/events.ts";
import { assertRunning, clusterOf, type Instance } from "../../store/instances.ts";
import { nodesOf, requireNode } from "./find.ts";

type Ordered = Awaited<ReturnType<Cluster["setPaused"]>>;

export function setPaused(
  broker: InstanceDeps,
  instance: Instance,
  { paused, requestedBy }: { paused: boolean; requestedBy: string },
): Promise<PolicyChange> {
  return audited(broker, instance, { action: paused ? "pause" : "resume", actor: requestedBy }, async (cluster) => {
    const ordered = await cluster.setPaused(paused);
    if (paused) return present(instance, ordered, "Failover is paused: no other node replaces a primary that is lost.");
    const stillOff = ordered.policy.auto_failover
      ? []
      : ["The manifest has auto_failover: false, so none is automatic."];
    return present(instance, { ...ordered, warnings: [...ordered.warnings, ...stillOff] }, "Failover is resumed.");
  });
}

/** `node` is an id or an index. */
export function setPriority(
  broker: InstanceDeps,
  instance: Instance,
  { node, priority, requestedBy }: { node: string; priority: number | null; requestedBy: string },
): Promise<PolicyChange> {
  return audited(broker, instance, { action: "set-priority", actor: requestedBy }, async (cluster) => {
    const { id } = requireNode(await nodesOf(broker.deployer, instance), node);
    const ordered = await cluster.setPriority(id, priority);
    const now = ordered.policy.priorities[id];
    const remarks = [
      priority === null ? ", as in the manifest" : "",
      now === 0 ? ": it never serves as the primary" : "",
    ];
    return present(instance, ordered, `${id} has priority ${now}${remarks.join("")}.`);
  });
}

export async function failOver(broker: InstanceDeps, instance: Instance, requestedBy: string): Promise<FailoverResult> {
  const { node } = await audited(broker, instance, { action: "failover", actor: requestedBy }, async (cluster) => {
    const elected = await cluster.failOver();
    return { node: elected, description: `${elected} was elected.` };
  });
  return { instance_id: instance.id, node };
}

export function removeOrphanedFiles(
  broker: InstanceDeps,
  instance: Instance,
  requestedBy: string,
): Promise<OrphanRemoval> {
  return audited(broker, instance, { action: "remove-orphaned-files", actor: requestedBy }, async (cluster) => {
    const outcome = await cluster.removeOrphanedFiles();
    const removed = `Removed ${formatBytes(outcome.removed_bytes)} of orphaned files.`;
    const remaining =
      ` Another ${formatBytes(outcome.remaining_bytes)} remain, because a transaction that creates or rewrites a table ` +
      "is open. Try again once it has ended.";
    return {
      instance_id: instance.id,
      ...outcome,
      description: removed + (outcome.remaining_bytes > 0 ? remaining : ""),
    };
  });
}

function audited<T extends { description: string }>(
  broker: InstanceDeps,
  instance: Instance,
  request: { action: string; actor: string },
  work: (cluster: Cluster) => Promise<T>,
): Promise<T> {
  const event = { deployment: instance.deployment, ...request };
  return recordingRefusal(broker.db, event, async () => {
    assertRunning(instance);
    const done = await work(clusterOf(broker, instance));
    await recordEvent(broker.db, { ...event, outcome: "succeeded", detail: done.description });
    return done;
  });
}

function present({ id }: Instance, { policy, warnings }: Ordered, description: string): PolicyChange {
  const { paused, auto_failover, minimum_standbys, priorities } = policy;
  return { instance_id: id, paused, auto_failover, minimum_standbys, priorities, description, warnings };
}
