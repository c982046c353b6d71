// Runs the tasks that arrive on the peer port. A task outlives the request for it, but not the worker that waits for it.

import { accessSync, constants } from "node:fs";
import { dirname, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type AgentConfig,
  type FencingToken,
  HowdahError,
  type NodeTask,
  needsHold,
  type TaskOrder,
  unwrapTaskOutput,
} from "@howdah/contracts";
import { runProgram, SerialQueue } from "@howdah/host";
import { storeOf } from "../data/store.ts";
import { admitToken, overtakenBy } from "./fencing.ts";
import { NEED_OWN_PROCESS, performTask } from "./perform.ts";
import { clearStaging } from "./staging.ts";

const ANSWER_WITHIN_MS = 2000;
/** A task that nobody has asked about for this long is cancelled, and its outcome is forgotten. */
const ABANDONED_MS = 20_000;

const [NODE = "", PROGRAM = ""] = process.argv;

interface Running {
  token: FencingToken | undefined;
  usesHold: boolean;
  controller: AbortController;
  abandonment: NodeJS.Timeout;
  outcome: Promise<unknown>;
}

/** What the runner needs of its node. */
export interface TaskHost {
  readonly config: AgentConfig;
  readonly isHeld: boolean;
}

export class TaskRunner {
  /** False when the agent has given up root, and its user may not reach Node.js. The Director then runs the tasks. */
  readonly isAvailable = canAccess(NODE, constants.X_OK) && canAccess(PROGRAM, constants.R_OK);
  readonly #host: TaskHost;
  readonly #tasks = new Map<string, Running>();
  readonly #queue = new SerialQueue();

  constructor(host: TaskHost) {
    this.#host = host;
  }

  /** Begins the task, or joins the one with its id. Null while it is still running. */
  async join(order: TaskOrder): Promise<{ result: unknown } | null> {
    const { outcome, abandonment } = await this.#queue.run(
      "begin",
      async () => this.#tasks.get(order.id) ?? this.#begin(order),
    );
    abandonment.refresh();
    const answered = outcome.then((result) => ({ result: result ?? null }));
    return Promise.race([answered, sleep(ANSWER_WITHIN_MS, null, { ref: false })]);
  }

  /** Returns once no task uses the data any more. Call it when the node no longer counts as held. */
  endHold(): Promise<void> {
    const reason = new HowdahError("conflict", "NotHeld", `${this.#host.config.node_id} was released meanwhile.`);
    return this.#queue.run("begin", () => this.#cancel(({ usesHold }) => usesHold, reason));
  }

  async #begin(order: TaskOrder): Promise<Running> {
    const { id, token, task } = order;
    const { config } = this.#host;
    assertOwnFolders(config, task);
    if (token) {
      await admitToken(config, token);
      const isOvertaken = (other: Running): boolean => (other.token?.generation ?? Infinity) < token.generation;
      await this.#cancel(isOvertaken, overtakenBy(config, token));
    }
    const usesHold = needsHold(task, config);
    if (usesHold && !this.#host.isHeld) {
      throw new HowdahError(
        "refused",
        "NotHeld",
        `${config.node_id} runs the task ${task.kind} only while it is held.`,
      );
    }
    if (!token && (usesHold || task.kind === "commit-restore")) {
      throw new HowdahError(
        "refused",
        "NoToken",
        `${config.node_id} runs the task ${task.kind} only for an operation.`,
      );
    }
    const controller = new AbortController();
    const { signal } = controller;
    const outcome = NEED_OWN_PROCESS.includes(task.kind)
      ? inOwnProcess(config, order, signal)
      : performTask(config, task, signal);
    let isRunning = true;
    void outcome
      .catch(() => {})
      .then(() => {
        isRunning = false;
      });
    const abandon = (): void => {
      const wasRunning = isRunning;
      controller.abort(new Error("Nobody waits for the task any more."));
      // No operation cleans up after a verification.
      const cleanUp = (): unknown => wasRunning && task.kind === "verify" && clearStaging(config, "verifying");
      void outcome
        .catch(cleanUp)
        .catch(() => {})
        .then(() => this.#tasks.delete(id));
    };
    const running = { token, usesHold, controller, abandonment: setTimeout(abandon, ABANDONED_MS).unref(), outcome };
    this.#tasks.set(id, running);
    return running;
  }

  async #cancel(isAffected: (task: Running) => boolean, reason: HowdahError): Promise<void> {
    const affected = [...this.#tasks.values()].filter(isAffected);
    for (const { controller } of affected) controller.abort(reason);
    await Promise.allSettled(affected.map(({ outcome }) => outcome));
  }
}

/** Instances may share a Unix user, so the key to this node must not lead to the folders of another. */
function assertOwnFolders(config: AgentConfig, task: NodeTask): void {
  const other = "next" in task ? task.next : "former" in task ? task.former : config;
  const isOwn =
    [other.data_dir, other.locks_dir].every((folder) => dirname(resolve(folder)) === resolve(storeOf(config))) &&
    other.run_dir === config.run_dir &&
    other.log_dir === config.log_dir;
  if (isOwn && !("data_dir" in task && task.data_dir)) return;
  throw new HowdahError(
    "invalid",
    "BadRequest",
    `The task ${task.kind} names a folder that is not ${config.node_id}'s.`,
  );
}

async function inOwnProcess(config: AgentConfig, order: TaskOrder, signal: AbortSignal): Promise<unknown> {
  const input = JSON.stringify({ config, order });
  return unwrapTaskOutput(await runProgram(NODE, [...process.execArgv, PROGRAM, "--task"], { input, signal }));
}

function canAccess(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}
