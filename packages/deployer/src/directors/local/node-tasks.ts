// How the procedures reach a node's disk. A task goes to the node's agent. If that agent is stopped, silent or of the
// first release, the Director runs this build's agent program on the node's machine for the one task.
import { randomUUID } from "node:crypto";
import { NODE_TASK_RESULTS, type NodeTask, type NodeTaskResult, needsHold } from "@howdah/contracts";
import { runOnAgent } from "../../cluster/node-control.ts";
import type { TaskContext } from "../director.ts";
import { Catalog } from "./catalog.ts";
import type { Deployment } from "./deployment.ts";
import { members, nodeOf, shouldRun } from "./record.ts";

type Context = Pick<TaskContext, "signal" | "token">;

/** With `programs`, only those may run the task, as when they alone know the next major. */
export async function runTask<Task extends NodeTask>(
  deployment: Deployment,
  id: string,
  task: Task,
  { signal, token }: Context,
  programs?: string,
): Promise<NodeTaskResult<Task["kind"]>> {
  signal.throwIfAborted();
  const record = await deployment.read();
  const node = nodeOf(record, id);
  const mustBeHeld = needsHold(task, node.spec);
  if (mustBeHeld && shouldRun(record, node)) throw new Error(`${id} is meant to run, so it cannot ${task.kind}.`);
  if (task.kind !== "inspect") await deployment.provideStore(node);

  const order = { id: randomUUID(), token, task };
  const { nodes, password } = await deployment.agents();
  const address = nodes.find((each) => each.id === id && each.local?.agentPid);
  const mayUseAgent = address && (programs === undefined || programs === node.spec.machine.programs);
  let answer = mayUseAgent ? await runOnAgent(address, password, order, { needsHold: mustBeHeld, signal }) : null;
  if (!answer) {
    if (mustBeHeld && address) await deployment.stopNode(id, 0);
    const newest = programs ?? (await new Catalog(deployment.site).newestPrograms());
    answer = { result: await deployment.runTaskProgram(id, order, newest, signal) };
  }
  return NODE_TASK_RESULTS[task.kind].parse(answer.result) as NodeTaskResult<Task["kind"]>;
}

/** Runs it on all members at once, or on `ids`. It throws only when all have ended, so nothing moves during an undo. */
export async function runOnNodes<Task extends NodeTask>(
  deployment: Deployment,
  task: Task,
  context: Context,
  ids?: string[],
): Promise<NodeTaskResult<Task["kind"]>[]> {
  const chosen = ids ?? members(await deployment.read()).map(({ id }) => id);
  return allEnded(chosen.map((id) => runTask(deployment, id, task, context)));
}

export async function allEnded<T>(work: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
