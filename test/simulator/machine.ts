// One node: a disk, a clock, and the production state machine in a shell that a seed can crash, pause and confuse.
import { mergeOrders, type Orders } from "../../packages/contracts/src/index.ts";
import {
  initialState,
  type Message,
  type NodeEvent,
  type NodeState,
  step,
  type Task,
  type TaskResult,
  type Vote,
} from "../../packages/info-webservice/src/election/index.ts";
import type { Cluster } from "./cluster.ts";
import type { Postgres } from "./postgres.ts";
import { type Effects, perform, TaskFailure } from "./tasks.ts";
import type { Data } from "./wal.ts";

interface Agent {
  state: NodeState;
  aborted: boolean;
  changedAtMs: number;
  /** Counts the loops that were begun, so that only the newest goes on. */
  loop: number;
}

export class Machine {
  readonly id: string;
  readonly cluster: Cluster;
  vote: Vote | null = null;
  orders: Orders = {};
  data: Data | null = null;
  /** By epoch, what was copied aside after a forced flip. */
  readonly copies = new Map<number, Data>();
  /** On the disk. While it is set, the process answers the control plane and runs no agent. */
  isHeld = false;
  /** The control plane has been told that the node is held, and has not yet released it. */
  isHoldConfirmed = false;
  postgres: Postgres | null = null;
  agent: Agent | null = null;
  /** With "agent", PostgreSQL runs on. */
  paused: "agent" | "all" | null = null;
  /** It has lost power, so it does not even refuse connections. */
  dark = false;
  clockRate = 1;
  #boots = 0;
  #held: (() => void)[] = [];
  #clock = { atMs: 0, readMs: 0 };

  constructor(id: string, cluster: Cluster) {
    this.id = id;
    this.cluster = cluster;
  }

  boot(): void {
    if (this.agent) return;
    this.postgres = null;
    this.dark = false;
    if (this.isHeld && this.cluster.sabotage !== "hold-in-memory") return;
    this.#clock = { atMs: this.cluster.world.nowMs, readMs: 0 };
    const forgets = this.vote === null && this.cluster.sabotage === "empty-node-votes";
    const disk = {
      vote: forgets ? { term: 0, upstream: null } : this.vote,
      forcedLeader: null,
      lineage: this.data?.lineage ?? null,
      orders: this.orders,
    };
    const state = initialState(
      this.cluster.settingsOf(this.id),
      { boot: `${this.id}/${++this.#boots}`, atMs: 0 },
      disk,
    );
    this.agent = { state, aborted: false, changedAtMs: 0, loop: 0 };
    this.#watch(this.agent);
  }

  /** PostgreSQL may outlast its agent by a moment. */
  crash({ dark = false } = {}): void {
    const { world } = this.cluster;
    const { postgres } = this;
    world.note(`${this.id} ${dark ? "loses power" : "crashes"}`);
    this.agent = null;
    this.paused = null;
    this.#held = [];
    this.dark = dark;
    if (dark) this.postgres = null;
    world.after(world.random.scale(1, 500), () => {
      if (this.postgres === postgres) this.postgres = null;
    });
  }

  /** As the real process does: it stores the hold, ends its agent and PostgreSQL, and only then answers. */
  hold(onConfirmed: () => void): void {
    const { world } = this.cluster;
    this.#whenAwake(this.agent, () => {
      world.note(`${this.id} is held`);
      const { postgres } = this;
      this.isHeld = true;
      this.agent = null;
      world.after(world.random.scale(5, 600), () => {
        if (!this.isHeld || this.agent) return;
        if (this.postgres === postgres) this.postgres = null;
        this.isHoldConfirmed = true;
        onConfirmed();
      });
    });
  }

  /** A new agent begins from what is on the disk, as after a reboot. */
  release(): void {
    if (!this.isHeld) return;
    this.cluster.world.note(`${this.id} is released`);
    this.isHeld = this.isHoldConfirmed = false;
    this.cluster.reboot(this);
  }

  resume(): void {
    this.paused = null;
    for (const action of this.#held.splice(0)) action();
  }

  endPostgres(cause: string | null): void {
    if (!this.postgres) return;
    this.postgres = null;
    this.#whenAwake(this.agent, () => this.dispatch({ kind: "postgres-exited", cause }));
  }

  announceData(): void {
    this.dispatch({ kind: "data-changed", lineage: this.data?.lineage ?? null });
  }

  /** Whether PostgreSQL's packets get from here to there. */
  reaches(id: string): boolean {
    const { world, machines } = this.cluster;
    return this.paused !== "all" && machines.get(id)?.paused !== "all" && world.carries(this.id, id);
  }

  /** The agent's own clock, which runs at its own rate. */
  nowMs(): number {
    const { nowMs } = this.cluster.world;
    this.#clock = { atMs: nowMs, readMs: this.#clock.readMs + (nowMs - this.#clock.atMs) * this.clockRate };
    return this.#clock.readMs;
  }

  tell(event: NodeEvent): void {
    this.#whenAwake(this.agent, () => this.dispatch(event));
  }

  dispatch(event: NodeEvent): void {
    const { agent } = this;
    if (!agent) return;
    const before = agent.state;
    const { state, order, sends } = step(before, event, this.nowMs());
    agent.state = state;
    if (state.orders !== before.orders) this.#store(agent, state.orders);
    if (state.activity !== before.activity)
      this.cluster.world.note(`${this.id} t${state.vote?.term ?? "?"}: ${state.activity}`);
    for (const { to, message } of sends) this.#send(agent, to, message);
    if (order === "abort") agent.aborted = true;
    else if (order) this.#begin(agent, order);
    if (state.running === before.running) return;
    agent.changedAtMs = this.nowMs();
    this.#watch(agent);
  }

  #store(agent: Agent, orders: Orders): void {
    this.cluster.world.after(5, () =>
      this.#whenAwake(agent, () => {
        this.orders = mergeOrders(this.orders, orders);
        this.cluster.operator.review();
      }),
    );
  }

  #send(agent: Agent, to: string, message: Message): void {
    const { world, machines } = this.cluster;
    world.transmit(this.id, to, () => {
      const peer = machines.get(to);
      if (peer?.agent) peer.tell({ kind: "message", message });
      else if (!peer?.dark)
        world.transmit(to, this.id, () => this.agent === agent && this.tell({ kind: "peer-gone", id: to }));
    });
  }

  #begin(agent: Agent, task: Task): void {
    agent.aborted = false;
    this.cluster.operator.check(this, task, agent.state);
    this.cluster.sites?.check(this, task, agent.state);
    this.#advance(agent, perform(this, task, agent.state), true);
  }

  #advance(agent: Agent, effects: Effects<TaskResult>, isFirst = false): void {
    const { world } = this.cluster;
    const { random, weather } = world;
    if (!isFirst && random.chance(weather.crashBetweenEffects)) {
      this.cluster.crashAndReboot(this);
      return;
    }
    const fails = !isFirst && (random.chance(weather.taskFailure) || (agent.aborted && random.chance(0.5)));
    let next: IteratorResult<number, TaskResult>;
    try {
      next = fails ? effects.throw(new TaskFailure("It was cut short.")) : effects.next();
    } catch (error) {
      if (!(error instanceof TaskFailure)) throw error;
      next = { done: true, value: { kind: "failed", cause: error.message } };
    }
    if (next.done) {
      this.dispatch({ kind: "task-ended", result: next.value });
      return;
    }
    const pauseMs = random.chance(weather.slowEffect) ? random.scale(50, 1500) : random.between(0.5, next.value);
    world.after(pauseMs, () => this.#whenAwake(agent, () => this.#advance(agent, effects)));
  }

  /** Looks at the clock, the disk and PostgreSQL: often after a change, seldom when all is quiet. */
  #watch(agent: Agent, loop = ++agent.loop): void {
    const delayMs = Math.min(Math.max((this.nowMs() - agent.changedAtMs) / 2, 20), 400);
    this.cluster.world.after(delayMs, () =>
      this.#whenAwake(agent, () => {
        if (agent.loop !== loop) return;
        this.#watch(agent, loop);
        const observation = this.postgres?.observe();
        const probes = this.nowMs() - agent.state.diskAnsweredAtMs > 3000;
        if (probes || !observation) this.dispatch({ kind: "disk-answered" });
        if (observation) this.dispatch({ kind: "postgres-observed", observation });
      }),
    );
  }

  #whenAwake(agent: Agent | null, action: () => void): void {
    if (!agent || this.agent !== agent) return;
    if (this.paused) this.#held.push(() => this.#whenAwake(agent, action));
    else action();
  }
}
