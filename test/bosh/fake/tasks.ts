import { type Asked, BoshError, json, type Route, type Told } from "./exchange.ts";

/** What is to befall the next task. */
export interface Fate {
  /** It runs, with its lock, but does nothing until this resolves or it is cancelled. */
  hold?: Promise<void>;
  fail?: BoshError;
  /** Its worker dies. */
  timeOut?: boolean;
}

const RUNNING = ["queued", "processing", "cancelling"];

export class FakeTask {
  state = "queued";
  result: string | null = null;
  events = Buffer.alloc(0);
  cancel = (): void => {};
  readonly id: number;
  readonly description: string;
  readonly deployment: string | null;
  readonly context_id: string;

  constructor(id: number, description: string, deployment: string | null, context_id: string) {
    this.id = id;
    this.description = description;
    this.deployment = deployment;
    this.context_id = context_id;
  }

  log(event: object): void {
    this.events = Buffer.concat([this.events, Buffer.from(`${JSON.stringify({ time: 1_790_000_000, ...event })}\n`)]);
  }

  async track(stage: string, task: string, work: () => unknown, total = 1): Promise<void> {
    const event = { stage, tags: [], total, task, index: 1 };
    this.log({ ...event, state: "started", progress: 0 });
    await work();
    this.log({ ...event, state: "finished", progress: 100 });
  }

  toJSON(): object {
    const { id, state, description, result, deployment, context_id } = this;
    const timestamp = RUNNING.includes(state) ? null : 1_790_000_000;
    return { id, state, description, timestamp, started_at: null, result, user: "howdah", deployment, context_id };
  }
}

export class FakeTasks {
  readonly all: FakeTask[] = [];
  readonly fates: Fate[] = [];
  readonly #byContext = new Map<string, FakeTask[]>();
  readonly #locks = new Map<string, number>();

  readonly routes: Route[] = [
    ["GET /tasks", (asked) => this.#list(asked)],
    ["GET /tasks/:id", (_asked, id) => json(this.#find(id))],
    ["GET /tasks/:id/output", (asked, id) => output(asked, this.#find(id))],
    ["DELETE /task/:id", (_asked, id) => cancel(this.#find(id))],
    ["GET /locks", () => json([...this.#locks].map(([name, id]) => describeLock(name, id)))],
  ];

  /** The redirect names a host that no client could reach, as behind a tunnel. */
  accept(asked: Asked, description: string, deployment: string | null, work: (task: FakeTask) => Promise<void>): Told {
    const contextId = String(asked.headers["x-bosh-context-id"] ?? "");
    if (contextId.length > 64) throw new BoshError(70_010, "Context ID must be less than 64 characters");
    const { id } = this.begin(description, deployment, contextId, work);
    return { status: 302, headers: { location: `https://director.invalid/tasks/${id}` } };
  }

  begin(
    description: string,
    deployment: string | null,
    contextId: string,
    work: (task: FakeTask) => Promise<void>,
  ): FakeTask {
    const task = new FakeTask(this.all.length + 1, description, deployment, contextId);
    this.all.push(task);
    this.#byContext.set(contextId, [...(this.#byContext.get(contextId) ?? []), task]);
    void this.#run(task, work);
    return task;
  }

  /** A real clash takes ten seconds to fail. */
  async #run(task: FakeTask, work: (task: FakeTask) => Promise<void>): Promise<void> {
    const lock = task.deployment ?? "";
    const holder = this.#locks.get(lock);
    if (holder !== undefined) {
      const message = `Failed to acquire lock for lock:deployment:${lock} uid: 7c1e. Locking task id is ${holder}, description: 'create deployment'`;
      return end(task, new BoshError(100, message));
    }
    const fate = this.fates.shift() ?? {};
    this.#locks.set(lock, task.id);
    task.state = "processing";
    task.log({ type: "deprecation", message: "Die Größe zählt in Bytes." });
    try {
      await task.track("Preparing deployment", "Preparing deployment", () =>
        Promise.race([fate.hold, new Promise<void>((resolve) => Object.assign(task, { cancel: resolve }))]),
      );
      if (task.state === "cancelling") throw new BoshError(10_001, `Task ${task.id} cancelled`);
      if (fate.fail) throw fate.fail;
      if (!fate.timeOut) await work(task);
      Object.assign(task, fate.timeOut ? { state: "timeout" } : { state: "done", result: `/deployments/${lock}` });
    } catch (error) {
      end(task, error instanceof BoshError ? error : new BoshError(100, String(error)));
    } finally {
      this.#locks.delete(lock);
    }
  }

  #list({ query }: Asked): Told {
    const [contextId, deployment, states] = [query.get("context_id"), query.get("deployment"), query.get("state")];
    const found = (contextId === null ? this.all : (this.#byContext.get(contextId) ?? [])).filter(
      (task) => (!deployment || task.deployment === deployment) && (!states || states.split(",").includes(task.state)),
    );
    return json(found.toReversed());
  }

  #find(id = ""): FakeTask {
    const task = this.all[Number(id) - 1];
    if (task) return task;
    throw new BoshError(10_000, `Task ${id} not found`, 404);
  }
}

function end(task: FakeTask, { code, message }: BoshError): void {
  task.log({ error: { code, message } });
  task.result = message.length > 128 ? `${message.slice(0, 125)}...` : message;
  task.state = code === 10_001 ? "cancelled" : "error";
}

/** While the task runs, the log ends in the middle of a line. */
function output({ query, headers }: Asked, { events, state }: FakeTask): Told {
  if (query.get("type") !== "event") return { status: 200, body: "D, DEBUG -- DirectorJobRunner: not events" };
  const written = RUNNING.includes(state) ? Buffer.concat([events, Buffer.from('{"time":')]) : events;
  if (events.length === 0) return { status: 204 };
  const from = /^bytes=(\d+)-$/.exec(headers.range ?? "")?.[1];
  if (from === undefined) return { status: 200, body: written };
  return Number(from) < written.length ? { status: 206, body: written.subarray(Number(from)) } : { status: 416 };
}

function cancel(task: FakeTask): Told {
  if (task.state !== "queued" && task.state !== "processing") {
    return { status: 400, body: `Cannot cancel task ${task.id}: invalid state (${task.state})` };
  }
  task.state = "cancelling";
  task.cancel();
  return { status: 204 };
}

function describeLock(deployment: string, id: number): object {
  return { type: "deployment", resource: [deployment], timeout: "1790000240.000000", task_id: String(id) };
}
