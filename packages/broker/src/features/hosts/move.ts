// Moving an instance to other hosts: the request, and what the worker does.
import { describeError, HowdahError, type InterventionResult } from "@howdah/contracts";
import type { Deployer, Hosts } from "@howdah/deployer";
import type { ClusterDeps, RequestDeps } from "../../broker.ts";
import { assertReady, clusterOf, type Instance } from "../../store/instances.ts";
import { keepingAlive } from "../../store/jobs/lock.ts";
import { latestOperation, type Operation } from "../../store/operations.ts";
import { occupyInstance, requestOperation } from "../operations/add.ts";
import type { Attempt } from "../operations/attempt.ts";

export function hostsOf({ director }: Deployer): Hosts {
  if (director.hosts) return director.hosts;
  throw new HowdahError("refused", "NoHosts", "This Director makes its machines itself, so it takes no hosts.");
}

/** A repeated request gives the move that is running. */
export function requestMove(
  broker: ClusterDeps & RequestDeps,
  seen: Instance,
  requestedBy: string,
): Promise<Operation> {
  return requestOperation(broker, seen, { action: "move", requestedBy }, async (trx, instance) => {
    const running = instance.state === "updating" ? await latestOperation(trx, instance.deployment) : null;
    if (running?.type === "move") return running;
    assertReady(instance);
    await keepingAlive(trx, hostsOf(broker.deployer).assertCanMove(instance.deployment));
    const { nodes } = await clusterOf(broker, instance).status();
    const priorities = Object.fromEntries(
      nodes.flatMap(({ index, priority }) => (priority === undefined ? [] : [[index, priority]])),
    );
    return occupyInstance(trx, instance, {
      type: "move",
      intervention: { type: "move", priorities },
      requested_by: requestedBy,
    });
  });
}

export async function moveNodes(
  broker: ClusterDeps,
  attempt: Attempt,
  priorities: Record<number, number>,
): Promise<{ description: string; result: InterventionResult }> {
  const { instance, task } = attempt;
  await broker.deployer.procedures.settle(instance.deployment, task);
  const { replacements, primary, warnings, refusal } = await hostsOf(broker.deployer).move(instance.deployment, task);
  const unfinished = primary && replacements.length > 0 ? await settleIn(broker, attempt, priorities) : [];
  if (refusal) throw refusal;
  const moved = replacements.map(({ old, successor, host }) => `${successor} on ${host} has replaced ${old}.`);
  return {
    description: [...moved, ...(primary ? [`${primary} is the primary.`] : [])].join(" ") || "No node had to move.",
    result: { node: primary ?? "", warnings: [...warnings, ...unfinished] },
  };
}

/** An operator's priorities name nodes by id, and the new hosts may sort text differently. Gives warnings. */
async function settleIn(
  broker: ClusterDeps,
  { instance, task }: Attempt,
  priorities: Record<number, number>,
): Promise<string[]> {
  const cluster = clusterOf(broker, instance);
  try {
    for (const { id, index, priority } of (await cluster.status()).nodes) {
      const before = priorities[index];
      if (before !== undefined && before !== priority) await cluster.setPriority(id, before);
    }
    task.progress("Looking for indexes whose collation has changed");
    await cluster.repairCollations(task.contextId, task.signal);
    return [];
  } catch (error) {
    task.signal.throwIfAborted();
    return [`The nodes' priorities and the collations have not been checked: ${describeError(error)}`];
  }
}
