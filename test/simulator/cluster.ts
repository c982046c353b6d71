// The machines, their clients, and a Director that takes the same steps as the real one.

import { isServing, type NodeState, type Settings, termOf } from "../../packages/info-webservice/src/election/index.ts";
import { Checker, Violation } from "./checker.ts";
import { Machine } from "./machine.ts";
import { DEFAULT_POLICY, Operator } from "./operator.ts";
import type { Postgres } from "./postgres.ts";
import { Sites } from "./sites.ts";
import { copyOf, type Data } from "./wal.ts";
import type { World } from "./world.ts";

/** Each takes one rule away, by making the model around the state machine break its side of it. */
export type Sabotage =
  | "keep-streaming"
  | "rank-by-lsn"
  | "no-marker"
  | "empty-node-votes"
  | "no-priorities"
  | "no-pause"
  | "no-fence"
  | "no-epochs"
  | "no-copy"
  | "hold-in-memory"
  | "trust-old-settings";

export class Cluster {
  readonly world: World;
  readonly sabotage: Sabotage | undefined;
  readonly checker = new Checker();
  readonly operator: Operator;
  /** Null with one site. */
  readonly sites: Sites | null;
  readonly machines = new Map<string, Machine>();
  /** How many of the machines, from the first on, should vote. */
  size = 0;
  /** The primary of the highest term that has opened to apps, with its data as it was then or has grown since. */
  newestOpened: { term: number; data: Data } | null = null;
  appsRest = false;
  closedPromotions = 0;
  /** How often a majority was held at once. */
  majorityHolds = 0;
  /** These machines are not rebooted. */
  readonly keptDown = new Set<Machine>();
  #bootstrapNode: string | null = "n0";
  #appsMayWrite = false;
  #machinesMade = 0;

  constructor(world: World, size: number | "two sites", sabotage?: Sabotage, policy = DEFAULT_POLICY) {
    this.world = world;
    this.sabotage = sabotage;
    this.operator = new Operator(this, policy);
    this.sites = size === "two sites" ? new Sites(this) : null;
    this.resize(size === "two sites" ? 6 : size);
    this.#every(120, () => this.#runPostgres());
    this.#every(500, () => this.#direct());
  }

  all(): Machine[] {
    return [...this.machines.values()];
  }

  wantedVoters(): string[] {
    return this.sites?.wantedVoters() ?? [...this.machines.keys()].slice(0, this.size);
  }

  primary(): Machine | undefined {
    const serving = this.all().filter(
      (each) => each.agent && !each.paused && isServing(each.agent.state, each.nowMs()),
    );
    return serving.sort((a, b) => termOf(b) - termOf(a))[0];
  }

  /** The first deploy is over, and so is any change of members. */
  isSettled(): boolean {
    return this.#appsMayWrite && !this.#isChanging() && this.#votersAreWanted();
  }

  /** What a primary of that term acknowledges is promised. */
  vouchesFor(term: number): boolean {
    return !this.sites?.hasGivenUp(term);
  }

  settingsOf(self: string): Settings {
    const members = [...this.machines.keys()].map((id, index) => ({ id, voter: index < this.size }));
    const alwaysFirstDeploy = this.sabotage === "empty-node-votes" ? "nobody" : null;
    const bootstrapNode = this.#bootstrapNode ?? alwaysFirstDeploy;
    const policy = this.operator.policyForAgents();
    const settings = { self, members, bootstrapNode, leaseMs: 2000, silenceMs: 3000, stallMs: 15_000, policy };
    return this.sites?.adjust(settings) ?? settings;
  }

  resize(size: number): void {
    this.world.note(`the plan is now ${size} nodes`);
    this.size = size;
    const added: Machine[] = [];
    while (this.machines.size < size) {
      const machine = new Machine(`n${this.#machinesMade++}`, this);
      this.machines.set(machine.id, machine);
      added.push(machine);
    }
    for (const machine of added) machine.boot();
    this.publish();
  }

  crashAndReboot(machine: Machine, options?: { dark: boolean }): void {
    machine.crash(options);
    this.world.after(this.world.random.scale(20, 8000), () => this.reboot(machine));
  }

  reboot(machine: Machine): void {
    if (this.machines.has(machine.id) && !this.keptDown.has(machine)) machine.boot();
  }

  /** What a primary shows when it first opens is as good as acknowledged: an app may have read it. */
  opened({ machine, data }: Postgres, state: NodeState): void {
    const term = termOf(state);
    if (term <= (this.newestOpened?.term ?? 0) || !this.vouchesFor(term)) return;
    this.sites?.opened(machine);
    if (this.newestOpened) this.newestOpened.data = copyOf(this.newestOpened.data);
    this.newestOpened = { term, data };
    const markerLsn = state.role.kind === "leader" ? (state.role.marker?.lsn ?? 0) : 0;
    if (this.#appsMayWrite) this.checker.promise(machine.id, data, markerLsn);
  }

  #runPostgres(): void {
    const { random } = this.world;
    const running = this.all().flatMap(({ postgres, paused }) => (postgres && paused !== "all" ? [postgres] : []));
    for (const postgres of running) {
      // A burst lets an isolated primary pile up more WAL than its successor has.
      const writes = this.#appsMayWrite && !this.appsRest ? (random.chance(0.05) ? 20 : 1) : 0;
      for (let count = 0; count < writes; count++) postgres.write();
      if (random.chance(0.8)) postgres.stream();
    }
    const committing = running.filter((each) => each.canCommit());
    this.checker.canCommit(
      committing.filter(({ slots }) => this.vouchesFor(slots.term)).map(({ machine }) => machine.id),
    );
    for (const { machine, voters } of committing) {
      if (voters.filter((id) => this.machines.get(id)?.isHoldConfirmed).length > voters.length / 2)
        throw new Violation("commit-past-hold", `${machine.id} can commit, though a majority is held`);
    }
  }

  #direct(): void {
    if (this.#bootstrapNode !== null) {
      if (!this.primary() || !this.all().every(({ agent }) => agent?.state.postgres?.admitsApps)) return;
      this.#bootstrapNode = null;
      this.publish();
    }
    this.#appsMayWrite ||= this.all().every(({ agent }) => agent?.state.settings.bootstrapNode !== "n0");
    if (!this.#isChanging() || !this.#votersAreWanted()) return;
    // The real Director has each agent confirm its config before it looks at the voters.
    const wanted = JSON.stringify(this.settingsOf("").members);
    if (this.all().some(({ agent }) => agent && JSON.stringify(agent.state.settings.members) !== wanted)) return;
    this.sites?.settle();
    for (const machine of this.all().slice(this.size)) {
      machine.crash({ dark: true });
      this.machines.delete(machine.id);
    }
    this.publish();
  }

  #isChanging(): boolean {
    return this.sites?.isFlipping ?? this.machines.size !== this.size;
  }

  #votersAreWanted(): boolean {
    const role = this.primary()?.agent?.state.role;
    const wanted = String(this.wantedVoters().toSorted());
    return role?.kind === "leader" && !!role.marker?.acknowledged && String(role.voters.toSorted()) === wanted;
  }

  /** Each agent learns of a change in its own time. */
  publish(): void {
    for (const machine of this.all()) {
      const tell = () => machine.tell({ kind: "reconfigured", settings: this.settingsOf(machine.id) });
      this.world.after(this.world.random.scale(5, 1000), tell);
    }
  }

  #every(aboutMs: number, action: () => void): void {
    this.world.after(this.world.random.between(0.2, 1.8) * aboutMs, () => {
      action();
      this.#every(aboutMs, action);
    });
  }
}
