// One operation under a seed. Every call of a worker waits for its turn, and the seed decides whether the call fails,
// loses its reply, or is the one at which the worker dies or freezes. A frozen worker is taken over, and runs on later.
import { setImmediate as settled } from "node:timers/promises";
import { Absences } from "../../packages/deployer/src/cluster/absences.ts";
import { type Layout, layout } from "../../packages/deployer/src/procedures/layout.ts";
import { Procedures } from "../../packages/deployer/src/procedures/procedures.ts";
import { Random } from "../simulator/world.ts";
import { type ModelCluster, NEW_MAJOR, OLD_MAJOR, Violation } from "./model.ts";

/** A wait that the model will never end is given up after this many readings in a row. */
const MOST_READINGS = 12;

interface Worker {
  operation: string;
  generation: number;
  state: "running" | "frozen" | "dead" | "ended";
  calls: { name: string; run(fault: Fault): void }[];
  outcome?: "succeeded" | "failed";
}

type Fault = "none" | "failure" | "lost reply" | "cut off";

export type Work = (procedures: Procedures, task) => Promise<unknown>;

export class Simulation {
  readonly random: Random;
  readonly cluster: ModelCluster;
  readonly trace: string[] = [];
  readonly counts = { crashes: 0, lostReplies: 0, thawedCalls: 0 };
  readonly #workers: Worker[] = [];
  /** The control database: each operation's latest step, and the attempt that may write. */
  readonly #logged = new Map<string, Layout>();
  #owner: Worker | null = null;

  constructor(seed: number, cluster: ModelCluster) {
    this.random = new Random(seed);
    this.cluster = cluster;
  }

  /** Runs attempts until one ends. With `mayAbandon`, a restore of the control database may end it sooner. */
  async operate(operation: string, work: Work, { faults = 0, mayAbandon = false } = {}) {
    for (let left = faults; ; ) {
      const worker = this.#begin(operation, work);
      while (worker.state === "running") left -= await this.#step(worker, left > 0);
      if (worker.outcome) return worker.outcome;
      if (mayAbandon && this.random.chance(0.2)) return "abandoned";
    }
  }

  /** Lets every frozen worker run to its end. */
  async thawAll(): Promise<void> {
    this.#owner = null;
    for (const worker of this.#workers) while (worker.state === "frozen") await this.#thaw(worker);
  }

  /** Gives the number of faults that it has caused. */
  async #step(worker: Worker, mayFail: boolean): Promise<number> {
    const { random } = this;
    const frozen = this.#workers.filter(({ state }) => state === "frozen");
    if (frozen.length > 0 && random.chance(0.15)) await this.#thaw(random.pick(frozen));
    await settled();
    if (worker.calls.length === 0) return 0;
    if (!mayFail || !random.chance(0.025)) {
      this.#call(worker, "none");
      return 0;
    }
    const fault = random.pick(["failure", "lost reply", "crash", "crash", "freeze", "freeze"] as const);
    if (fault === "lost reply") this.counts.lostReplies++;
    if (fault === "failure" || fault === "lost reply") this.#call(worker, fault);
    else {
      if (random.chance(0.5))
        this.#call(worker, fault === "crash" ? random.pick(["none", "cut off"] as const) : "none");
      worker.state = fault === "crash" ? "dead" : "frozen";
      this.counts.crashes++;
      this.trace.push(`worker ${worker.generation} is ${worker.state}`);
    }
    return 1;
  }

  /** It has not heard that it was taken over, so its signal is not aborted. */
  async #thaw(worker: Worker): Promise<void> {
    await settled();
    if (worker.calls.length === 0) return;
    this.counts.thawedCalls++;
    this.#call(worker, "none");
  }

  #call(worker: Worker, fault: Fault): void {
    const call = this.random.pick(worker.calls);
    worker.calls.splice(worker.calls.indexOf(call), 1);
    if (!call.name.startsWith("read")) this.trace.push(`worker ${worker.generation}: ${call.name} (fault: ${fault})`);
    call.run(fault);
    this.cluster.live({ supervises: this.random.chance(0.3) });
  }

  #begin(operation: string, work: Work): Worker {
    const worker: Worker = { operation, generation: this.#workers.length + 1, state: "running", calls: [] };
    this.#workers.push(worker);
    this.#owner = worker;
    const end = (outcome: Worker["outcome"]) => {
      this.trace.push(`worker ${worker.generation} has ${outcome}`);
      if (worker.state === "running") worker.outcome = outcome;
      if (worker.state !== "dead") worker.state = "ended";
    };
    const { director, task } = this.#connect(worker);
    work(new Procedures(director), task).then(
      () => end("succeeded"),
      (error) => {
        this.trace.push(error.message);
        end("failed");
      },
    );
    return worker;
  }

  #connect(worker: Worker) {
    const { cluster } = this;
    const { generation, operation } = worker;
    const takenOver = new AbortController();
    let readings = 0;
    const call = <T>(name: string, effect: (isCutOff: boolean) => T): Promise<T> =>
      new Promise((resolve, reject) => {
        const run = (fault: Fault) => {
          readings = name === "readNodes" ? readings + 1 : 0;
          try {
            if (fault === "failure" || readings > MOST_READINGS) throw new Error(`${name} has failed.`);
            const result = effect(fault === "cut off");
            if (fault === "lost reply") throw new Error(`The reply to ${name} was lost.`);
            resolve(result);
          } catch (error) {
            if (error instanceof Violation) throw error;
            reject(error);
          }
        };
        worker.calls.push({ name, run });
      });
    const direct = <T>(name: string, effect: () => T, stamps = false) =>
      call(name, () => {
        cluster.admit(generation, { stamps });
        return effect();
      });
    const asOwner = <T>(name: string, effect: () => T) =>
      call(name, () => {
        if (this.#owner !== worker) takenOver.abort(new Error("The attempt was taken over."));
        takenOver.signal.throwIfAborted();
        return effect();
      });
    const setMajor = (major: number) => () => {
      for (const { id } of cluster.nodes) cluster.stop(id);
      cluster.major = major;
    };
    const writeLayout = (next: Layout) => () => {
      const isNext = next.layout_revision === (cluster.layout.layout_revision ?? 0) + 1;
      if (!isNext && cluster.sabotage !== "no-director-fencing") throw new Error("The layout has changed meanwhile.");
      cluster.layout = layout.parse(next);
    };
    const runTask = (id, task) =>
      call(`${task.kind} on ${id}`, (isCutOff) => cluster.runTask(id, task, generation, isCutOff));
    const describe = ({ restore, recovery, upgrade, flip }: Layout) =>
      JSON.stringify((restore ?? recovery ?? upgrade)?.step ?? flip);

    const machines = {
      absences: new Absences(),
      // No lock, so that fencing has to hold alone.
      exclusively: (_, work) => work(),
      claim: () => direct("claim", () => {}, true),
      readLayout: () => call("readLayout", () => structuredClone(cluster.layout)),
      writeLayout: (next) => direct(`write ${describe(next)}`, writeLayout(next), true),
      facts: () => call("readFacts", () => ({ major: cluster.major, nodesShareVolume: true })),
      readNodes: () => call("readNodes", () => cluster.readNodes()),
      dataDirOf: async (id) => id,
      startNode: (id) => direct(`start ${id}`, () => cluster.start(id)),
      holdNode: (id) => direct(`hold ${id}`, () => cluster.hold(id)),
      killNode: (id) => direct(`kill ${id}`, () => cluster.stop(id)),
      publish: () => direct("publish", () => cluster.publish()).then(() => cluster.readNodes()),
      startRouter: async () => {},
      awaitRouter: async () => {},
      runTask,
      dismissApps: async () => {},
      flushArchive: async () => {},
      revertSoftware: () => direct("revert the software", setMajor(OLD_MAJOR), true),
      formerConfigOf: async () => null,
    };
    const install = () => direct("install the software", setMajor(NEW_MAJOR), true);
    const director = {
      topology: async () => ({}),
      useRepository: async () => {},
      machines: () => machines,
      nextSoftware: async () => ({ major: NEW_MAJOR, opensAlone: false, configOf: async () => ({}), runTask, install }),
    };
    const stepLog = {
      latest: () => asOwner("read the log", () => this.#logged.get(operation) ?? null),
      append: (next) => asOwner(`log ${describe(next)}`, () => void this.#logged.set(operation, structuredClone(next))),
    };
    return { director, task: { contextId: operation, signal: takenOver.signal, stepLog, progress: () => {} } };
  }
}
