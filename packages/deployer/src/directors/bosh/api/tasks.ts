// Runs tasks on the Director so that each happens once, however often a worker crashes or a reply is lost.

import { setTimeout as sleep } from "node:timers/promises";
import { describeError, errorCode, HowdahError, type Progress } from "@howdah/contracts";
import * as z from "zod";
import type { TaskContext } from "../../director.ts";
import { boshError, type DirectorClient } from "./client.ts";
import { EventLog } from "./events.ts";
import { type Call, isUnreachable } from "./http.ts";

export interface Pace {
  /** For each task, with all waiting for a lock or for the Director. Then the task is cancelled. */
  timeoutMs: number;
  /** The longest pause between two looks. */
  pollMs: number;
  /** How long monit may take to bring back an agent. After that its VM counts as dead. */
  agentReturnMs: number;
}

export interface TaskRequest {
  /** Tells it from the operation's other tasks, in at most 15 characters. */
  step: string;
  /** Null for a task that takes no deployment's lock. */
  deployment: string | null;
  /** Not called when an earlier attempt has posted the task. Null means that there is nothing to do. */
  prepare(): Promise<Call | null>;
}

const boshTask = z.object({
  id: z.int(),
  state: z.string(),
  result: z.string().nullish(),
  context_id: z.string().nullish(),
});
type BoshTask = z.infer<typeof boshTask>;
const boshTasks = z.array(boshTask);
const locks = z.array(z.object({ type: z.string(), resource: z.array(z.string()), task_id: z.unknown() }));

const CONTEXT_PREFIX = "howdah-";
const RUNNING = ["queued", "processing", "cancelling"];
const LOCK_CLASH = /^Failed to acquire lock for lock:deployment:/;
const FIRST_PAUSE_MS = 25;
/** A 500 may be a passing fault of the Director's database, or the answer that this call will always get. */
const MAX_FAULTS = 3;
const MAX_ERROR_LENGTH = 1500;

/** One operation's dealings with the Director. It waits for a Director that is away. */
export class Tasks {
  readonly #client: DirectorClient;
  readonly #context: TaskContext;
  readonly #pace: Pace;
  #deadlineMs: number;
  #pauseMs = FIRST_PAUSE_MS;
  #lastWait = "";

  constructor(client: DirectorClient, context: TaskContext, pace: Pace) {
    this.#client = client;
    this.#context = context;
    this.#pace = pace;
    this.#deadlineMs = performance.now() + pace.timeoutMs;
  }

  /** Returns when the task is done. A task that has failed is not posted again: its error is thrown again. */
  async run(order: TaskRequest): Promise<void> {
    this.#deadlineMs = performance.now() + this.#pace.timeoutMs;
    for (;;) {
      const found = await this.patiently(() => this.#findOrPost(order));
      if (!found) return;
      const log = new EventLog();
      const ended = await this.#follow(found.id, log, found.isResumed);
      if (clashed(ended)) {
        await this.#awaitLock(order.deployment);
        continue;
      }
      await this.#awaitTwins(order.step);
      if (ended.state === "done") return;
      throw describeEnd(ended, log);
    }
  }

  async hasBegun(step: string): Promise<boolean> {
    return (await this.patiently(() => this.#earlier(step))).length > 0;
  }

  /** Ends what other operations have left running, such as the create that a delete has cancelled. */
  async cancelOthers(deployment: string): Promise<void> {
    const query = { deployment, state: RUNNING.join(), verbose: "2" };
    const own = this.#contextId("");
    for (const { id, context_id } of await this.patiently(() => this.#list(query))) {
      if (!context_id?.startsWith(CONTEXT_PREFIX) || context_id.startsWith(own)) continue;
      this.#context.progress(`Cancelling BOSH task ${id}`);
      await this.patiently(() => this.#cancel(id)).catch((error: unknown) => {
        if (errorCode(error) !== "DirectorLogin") throw error;
        this.#context.progress(`Waiting for BOSH task ${id}, which only bosh.admin may cancel`);
      });
      await this.#follow(id, null, true);
    }
  }

  /** For work that may be repeated. */
  async patiently<T>(work: () => Promise<T>): Promise<T> {
    for (let faults = 0; ; ) {
      this.#context.signal.throwIfAborted();
      try {
        return await work();
      } catch (error) {
        const mayPass = isUnreachable(error) || (errorCode(error) === "DirectorFault" && ++faults < MAX_FAULTS);
        if (!mayPass || this.#isLate()) throw error;
        // A request whose reply was lost may still be on its way, so this pause is never a short one.
        this.#pauseMs = this.#pace.pollMs;
        await this.#wait(`Waiting: ${error instanceof Error ? error.message.replace(/\.$/, "") : error}`);
      }
    }
  }

  /** The context id is only a label, so the Director itself would run a second post too. */
  async #findOrPost({ step, prepare }: TaskRequest): Promise<{ id: number; isResumed: boolean } | null> {
    const earlier = await this.#earlier(step);
    if (earlier.length > 0) return { id: Math.min(...earlier.map(({ id }) => id)), isResumed: true };
    const call = await prepare();
    if (!call) return null;
    // In a process that has just thawed, this lets the overdue timer of its lock abort the signal first.
    await sleep(0);
    const headers = { ...call.headers, "x-bosh-context-id": this.#contextId(step) };
    const reply = await this.#client.send({ ...call, headers, signal: this.#context.signal });
    // Only the path counts: the host is whatever the Director believes it is called.
    const id = /\/tasks\/(\d+)$/.exec(reply.headers.location ?? "")?.[1];
    if (id) return { id: Number(id), isResumed: false };
    throw new HowdahError("failed", "DirectorAnswer", `The BOSH Director began no task (HTTP ${reply.status}).`);
  }

  /** A post that was given up for lost may have arrived late. Its task must not run after a rollback or a later update. */
  async #awaitTwins(step: string): Promise<void> {
    for (const { id, state } of await this.patiently(() => this.#earlier(step))) {
      if (!RUNNING.includes(state)) continue;
      this.#context.progress(`Waiting for BOSH task ${id}, which is the same work`);
      await this.#follow(id, null, true);
    }
  }

  /** Reads the state before the events, so that it misses no last line. */
  async #follow(id: number, log: EventLog | null, isResumed: boolean): Promise<BoshTask> {
    const { signal, progress } = this.#context;
    const queued = `Waiting for a BOSH worker to take task ${id}`;
    this.#pauseMs = FIRST_PAUSE_MS;
    for (let isFirst = true; ; isFirst = false) {
      const task = await this.patiently(() => this.#client.get({ path: `/tasks/${id}`, signal }, boshTask));
      // A task on one instance tells no step of its own, and can wait minutes for a dead VM's agent.
      if (task.state === "processing" && this.#lastWait === queued) progress(`BOSH task ${id} is running`);
      const steps = log ? await this.patiently(() => this.#readEvents(id, log)) : [];
      // An earlier attempt has told of the others.
      for (const step of isFirst && isResumed ? steps.slice(-1) : steps) progress(step);
      if (!RUNNING.includes(task.state)) return task;
      if (this.#isLate()) throw await this.#giveUp(id);
      await this.#wait(task.state === "queued" && !isFirst ? queued : "");
    }
  }

  async #readEvents(id: number, log: EventLog): Promise<Progress[]> {
    const headers = { range: `bytes=${log.offset}-` };
    const call = { path: `/tasks/${id}/output`, query: { type: "event" }, headers, signal: this.#context.signal };
    const { status, body } = await this.#client.send(call, 416);
    if (status === 206) return log.add(body);
    return status === 200 ? log.add(body.subarray(log.offset)) : [];
  }

  async #awaitLock(deployment: string | null): Promise<void> {
    for (;;) {
      const held = await this.patiently(() => this.#client.get({ path: "/locks" }, locks));
      const lock = held.find(({ type, resource }) => type === "deployment" && resource[0] === deployment);
      if (this.#isLate()) {
        const message = `Another BOSH task has held the deployment's lock for ${this.#describeTimeout()}.`;
        throw new HowdahError("conflict", "DeploymentLocked", message, {
          hint: 'The operator finds it in "bosh locks".',
        });
      }
      await this.#wait(lock ? `Waiting for BOSH task ${lock.task_id}, which holds the deployment's lock` : "");
      if (!lock) return;
    }
  }

  async #giveUp(id: number): Promise<HowdahError> {
    const outcome = await this.#cancel(id).then(
      () => "so it is being cancelled.",
      (error: unknown) => `and could not be cancelled. ${describeError(error)}`,
    );
    const message = `BOSH task ${id} did not end within ${this.#describeTimeout()}, ${outcome}`;
    return new HowdahError("failed", "TaskTooSlow", message, { hint: seeTask(id) });
  }

  /** A task that has ended meanwhile gives a 400. */
  async #cancel(id: number): Promise<void> {
    await this.#client.send({ method: "DELETE", path: `/task/${id}`, signal: this.#context.signal }, 400);
  }

  async #earlier(step: string): Promise<BoshTask[]> {
    return (await this.#list({ context_id: this.#contextId(step), verbose: "2" })).filter((task) => !clashed(task));
  }

  #list(query: Record<string, string>): Promise<BoshTask[]> {
    return this.#client.get({ path: "/tasks", query, signal: this.#context.signal }, boshTasks);
  }

  async #wait(reason: string): Promise<void> {
    const { signal, progress } = this.#context;
    if (reason && reason !== this.#lastWait) progress(reason);
    this.#lastWait = reason;
    await sleep(Math.min(this.#pauseMs, this.#pace.pollMs), undefined, { signal });
    this.#pauseMs *= 2;
  }

  #contextId(step: string): string {
    return `${CONTEXT_PREFIX}${this.#context.contextId}:${step}`;
  }

  #isLate(): boolean {
    return performance.now() > this.#deadlineMs;
  }

  #describeTimeout(): string {
    return `${Math.ceil(this.#pace.timeoutMs / 60_000)} min`;
  }
}

/** Such a task has changed nothing. */
function clashed({ state, result }: BoshTask): boolean {
  return state === "error" && LOCK_CLASH.test(result ?? "");
}

function describeEnd({ id, state, result }: BoshTask, { failure }: EventLog): HowdahError {
  if (state === "cancelled") {
    return new HowdahError("failed", "TaskCancelled", `BOSH task ${id} was cancelled on the Director.`);
  }
  if (state === "timeout") {
    const message = `BOSH task ${id} was lost: its worker on the Director stopped reporting.`;
    return new HowdahError("failed", "TaskLost", message, { hint: seeTask(id) });
  }
  // `result` is cut short, so it serves only when the events do not.
  const cause = (failure?.message ?? result ?? state).replace(/\s+/g, " ").slice(0, MAX_ERROR_LENGTH);
  return boshError(failure?.code ?? 0, `BOSH task ${id} failed: ${cause}`);
}

function seeTask(id: number): string {
  return `The operator sees more with "bosh task ${id}".`;
}
