// Holding a node and running tasks on it, through its agent.

import { errorCode, type PostedConfig, type TaskOrder, taskAnswer } from "@howdah/contracts";
import type { PeerPassword } from "@howdah/host";
import * as z from "zod";
import type { NodeAddress } from "./agents.ts";
import { type Agents, callAgent, readStatus } from "./agents.ts";

/** A hold lets pooled transactions end, and then gives PostgreSQL 20 s to shut down. */
const CONFIG_TIMEOUT_MS = 30_000;
/** An agent answers within 2 s, with null while the task runs. */
const POLL_TIMEOUT_MS = 8000;
const MOST_LOST_ANSWERS = 3;

/** Says whether the config is in effect. It is not on a node that is silent, of the first release, or out of disk. */
export async function sendClusterConfig(
  node: NodeAddress,
  password: PeerPassword,
  body: PostedConfig,
): Promise<boolean> {
  if ((await readStatus(node, password))?.held === undefined) return false;
  const call = { path: "/v1/cluster_config", body, answer: z.unknown(), timeoutMs: CONFIG_TIMEOUT_MS };
  return callAgent(node, password, call).then(
    () => true,
    () => false,
  );
}

/** Waits for the task, and throws its error. Null when the agent takes no tasks, or has stopped answering. */
export async function runOnAgent(
  node: NodeAddress,
  password: PeerPassword,
  order: TaskOrder,
  { needsHold, signal }: { needsHold: boolean; signal: AbortSignal },
): Promise<{ result: unknown } | null> {
  const status = await readStatus(node, password);
  if (!status?.runs_tasks || (needsHold && !status.held)) return null;
  const call = { path: "/v1/tasks", body: order, answer: taskAnswer, timeoutMs: POLL_TIMEOUT_MS, signal };
  for (let lostAnswers = 0; lostAnswers < MOST_LOST_ANSWERS; ) {
    signal.throwIfAborted();
    try {
      const answer = await callAgent(node, password, call);
      if (answer) return answer;
      lostAnswers = 0;
    } catch (error) {
      signal.throwIfAborted();
      if (errorCode(error) !== "NodeUnreachable") throw error;
      lostAnswers++;
    }
  }
  return null;
}

/** An agent of the first release has no such route, and needs none. Any other failure shows when the data is checked. */
export async function dismissApps({ nodes, password }: Agents, primary: string): Promise<void> {
  const call = { path: "/v1/prepare_shutdown", body: {}, answer: z.unknown(), timeoutMs: 15_000 };
  await Promise.allSettled(nodes.filter(({ id }) => id === primary).map((node) => callAgent(node, password, call)));
}
