// BOSH has two ways to stop. A stopped instance keeps its VMs (`stopped`), and a node that an operator has stopped
// keeps only its disk (`detached`). So the Director itself remembers which nodes a start must leave down.
import { describeError } from "@howdah/contracts";
import { BOSH_ERRORS, deploymentPath, failedWith } from "./api/client.ts";
import { assertAnswering, type BoshNode, findNodes, hasLostVm, needsEveryVm, readInstance } from "./nodes.ts";
import type { DeploymentTasks } from "./work.ts";

export async function stop(work: DeploymentTasks): Promise<void> {
  const nodes = await work.standbysFirst();
  await assertAnswering(nodes, { jobMayBeDown: true });
  try {
    for (const node of nodes) await work.act(node, { verb: "stop" });
  } catch (error) {
    work.task.signal.throwIfAborted();
    await start(work).catch((failure: unknown) => {
      work.task.signal.throwIfAborted();
      work.task.progress(`Not all nodes run again. ${describeError(failure)}`);
    });
    throw error;
  }
}

/** A node that cannot start does not keep the others down. */
export async function start(work: DeploymentTasks): Promise<void> {
  const failures: { node: BoshNode; error: unknown }[] = [];
  const startOne = async (node: BoshNode): Promise<void> => {
    // A deploy would begin with the node that has failed, and fail again.
    if (failures.length > 0 && (await work.needsDeployToStart(node))) {
      for (const failed of failures) await work.act(failed.node, { verb: "stop", step: "give-up" });
    }
    await work.act(node, { verb: "start" });
  };
  for (const node of await work.members()) {
    await startOne(node).catch((error: unknown) => {
      work.task.signal.throwIfAborted();
      failures.push({ node, error });
    });
  }
  if (failures[0]) throw failures[0].error;
  await work.waitUntilHealthy("primary");
}

export async function restart(work: DeploymentTasks): Promise<void> {
  for (const node of await work.standbysFirst()) {
    await work.act(node, { verb: "restart", guard: () => work.assertSpare(node) });
    await work.waitUntilHealthy("all");
  }
}

/** The drain of a soft stop switches over and then obeys. That of a hard one would wait for the majority. */
export async function stopNode(work: DeploymentTasks, id: string): Promise<void> {
  const node = await work.node(id);
  await work.act(node, {
    verb: "stop",
    guard: () =>
      hasLostVm(node) ? Promise.reject(needsEveryVm([id])) : assertAnswering([node], { jobMayBeDown: true }),
  });
  await work.act(node, {
    verb: "stop",
    step: "detach",
    shownAs: "detach",
    query: { hard: "true", skip_drain: "true" },
  });
}

export async function startNode(work: DeploymentTasks, id: string): Promise<void> {
  await work.act(await work.node(id), { verb: "start" });
  await work.awaitAgent(id);
}

export async function recreateNode(work: DeploymentTasks, id: string): Promise<void> {
  const node = await work.node(id);
  // A stopped node has no VM to replace. One that an earlier attempt is recreating looks the same for a while.
  if (node.stopped && !(await work.tasks.hasBegun(`recreate-${node.index}`))) return;
  const query = { ignore_unresponsive_agent: "true" };
  await work.act(node, { verb: "recreate", query, guard: () => work.assertSpare(node) });
  await work.awaitAgent(id);
}

/** Brings up a node whose agent does not answer, on its disk. Such a node serves nothing, so no majority needs it. */
export async function wake(work: DeploymentTasks, id: string): Promise<undefined> {
  const node = await work.node(id);
  const instance = await work.tasks.patiently(() => readInstance(work.client, work.deployment, node));
  const isDead = instance?.state === "started" && !node.hasNoMachine;
  await work.act(node, isDead ? { verb: "recreate", query: { ignore_unresponsive_agent: "true" } } : { verb: "start" });
}

export async function remove(work: DeploymentTasks): Promise<void> {
  const { client, deployment, tasks } = work;
  const attempt = (step: string, query: Record<string, string>): Promise<void> =>
    tasks.run({
      step,
      deployment,
      prepare: async () =>
        (await findNodes(client, deployment)) && { method: "DELETE", path: deploymentPath(deployment), query },
    });
  await tasks.cancelOthers(deployment);
  try {
    await attempt("delete", {}).catch((error: unknown) => {
      // Force also passes over VMs that the IaaS has failed to remove, so it is kept for those that no longer answer.
      if (!failedWith(error, BOSH_ERRORS.agentSilent)) throw error;
      work.task.progress("Deleting by force, as a VM does not answer");
      return attempt("force-delete", { force: "true" });
    });
  } catch (error) {
    if (!failedWith(error, BOSH_ERRORS.noDeployment)) throw error;
  }
}
