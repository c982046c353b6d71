// A Director for two sites. It cannot touch the site that it leaves behind: it neither kills it nor copies its data, and
// for a long time cannot give it new settings either. So the nodes' own rules have to hold alone.

import { type Epoch, NODES_PER_SITE, TERMS_PER_EPOCH } from "../../packages/contracts/src/index.ts";
import type { NodeState, Settings, Task } from "../../packages/info-webservice/src/election/index.ts";
import { Violation } from "./checker.ts";
import type { Cluster } from "./cluster.ts";
import type { Machine } from "./machine.ts";
import { type Data, lastMarker } from "./wal.ts";

export class Sites {
  readonly flips = { lossless: 0, forced: 0 };
  /** The settings of the nodes that the Director does not reach. */
  readonly stale = new Map<string, Settings>();
  readonly #cluster: Cluster;
  #primary = "a";
  #secondaries = new Set(["n3", "n4", "n5"]);
  #epoch: Epoch | undefined;
  /** The nodes that the latest forced flip has left behind. */
  #leftBehind: Machine[] = [];
  /** The site left behind has lost power, and stays down until the other one serves. */
  #dark: Machine[] = [];
  /** No primary of an earlier epoch can be left anywhere. */
  #isOldEpochOver = false;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
  }

  wantedVoters(): string[] {
    return [...this.#cluster.machines.keys()].filter((id) => siteOf(id) === this.#primary);
  }

  adjust(settings: Settings): Settings {
    const { sabotage, machines } = this.#cluster;
    const members = [...machines.keys()].map((id) => {
      const site = siteOf(id);
      return { id, site, voter: site === this.#primary, secondary: this.#secondaries.has(id) };
    });
    const stale = this.stale.get(settings.self);
    if (!stale) return { ...settings, members, epoch: this.#epoch, areCurrent: true };
    // Without epochs, it would take the new terms for ones in which it may stand too.
    const epoch = sabotage === "no-epochs" ? this.#epoch && { ...this.#epoch, founders: votersIn(stale) } : stale.epoch;
    return { ...stale, epoch, areCurrent: sabotage === "trust-old-settings" };
  }

  /** The operator has accepted the loss of all that was, or still is, acknowledged in such a term. */
  hasGivenUp(term: number): boolean {
    return term < (this.#epoch?.number ?? 0) * TERMS_PER_EPOCH;
  }

  get isFlipping(): boolean {
    return this.#secondaries.size === 0;
  }

  /** It may turn round halfway. A node that is down may miss it, and come back with its old settings. */
  flip(): void {
    const cluster = this.#cluster;
    if (!cluster.primary() || this.stale.size > 0) return;
    const absent = cluster.all().find(({ id, agent }) => !agent && siteOf(id) === this.#primary);
    if (absent) this.#loseTouch([absent]);
    this.#primary = this.#otherSite();
    this.#secondaries.clear();
    cluster.world.note(`the operator flips to site ${this.#primary}`);
    cluster.publish();
  }

  /** The primary site has lost power, is frozen or is cut off; or the operator only thinks so. */
  force(): void {
    const cluster = this.#cluster;
    const { world } = cluster;
    const left = cluster.all().filter(({ id }) => siteOf(id) === this.#primary);
    const founders = cluster.all().filter((machine) => !left.includes(machine));
    const ready = founders.filter(({ agent, data }) => agent && data && !data.overflowed);
    if (ready.length < 2 || this.stale.size > 0 || this.#dark.length > 0) return;

    const fate = world.random.pick(["dark", "dark", "frozen", "cut off", "well"] as const);
    world.note(`site ${this.#primary} is ${fate}, and the operator flips by force`);
    this.#loseTouch(left);
    this.#befall(fate, left, founders);
    this.#primary = this.#otherSite();
    this.#secondaries = new Set(left.map(({ id }) => id));
    this.#epoch = { number: (this.#epoch?.number ?? 0) + 1, founders: this.wantedVoters() };
    this.#isOldEpochOver = false;
    this.#leftBehind = left;
    this.flips.forced++;
    cluster.checker.forgive();
    cluster.operator.permit(this.wantedVoters());
    cluster.publish();
  }

  /** Called when the voters are the wanted ones, and every agent that runs has its settings. */
  settle(): void {
    this.#secondaries = new Set([...this.#cluster.machines.keys()].filter((id) => siteOf(id) !== this.#primary));
    this.flips.lossless++;
  }

  /** A primary of the present epoch has opened to apps. */
  opened({ id }: Machine): void {
    if (this.#secondaries.has(id)) throw new Violation("secondary-serves", `${id} serves from the secondary site`);
    if (this.#dark.length === 0) return;
    this.#isOldEpochOver = true;
    this.restorePower();
  }

  restorePower(): void {
    for (const machine of this.#dark.splice(0)) {
      this.#cluster.keptDown.delete(machine);
      this.#cluster.reboot(machine);
    }
  }

  /** Is shown every task as it begins. */
  check({ id }: Machine, task: Task, { settings }: NodeState): void {
    const isSecondary = settings.members.some((member) => member.id === id && member.secondary);
    if (isSecondary && task.kind === "promise" && (task.purpose === "vote" || task.purpose === "campaign")) {
      throw new Violation("secondary-votes", `${id} takes part in an election from the secondary site`);
    }
    if (task.kind === "promote" && this.#isOldEpochOver && this.hasGivenUp(task.term)) {
      throw new Violation("returning-site-elects", `${id} is promoted in term ${task.term}, after the flip`);
    }
  }

  /** Is told when a rewind or a clone is about to replace a node's data by `next`. */
  discards(machine: Machine, next: Data): void {
    const { data, copies } = machine;
    const isOfLostEpoch = (some: Data) => this.hasGivenUp(lastMarker(some).term);
    if (!data || !this.#leftBehind.includes(machine) || !isOfLostEpoch(data) || isOfLostEpoch(next)) return;
    const lost = data.wal.filter((record, index) => record.isAcknowledged && next.wal[index] !== record);
    if (lost.every((record) => [...copies.values()].some(({ wal }) => wal.includes(record)))) return;
    throw new Violation("lost-writes-destroyed", `${machine.id} discards writes that the flip has lost, with no copy`);
  }

  #befall(fate: string, left: Machine[], founders: Machine[]): void {
    const { world, keptDown } = this.#cluster;
    const durationMs = world.random.scale(1000, 30_000);
    if (fate === "dark") this.#dark = [...left];
    for (const machine of this.#dark) {
      keptDown.add(machine);
      machine.crash({ dark: true });
    }
    for (const machine of fate === "frozen" ? left.filter(({ agent }) => agent) : []) {
      machine.paused = "all";
      world.after(durationMs, () => machine.resume());
    }
    // Power may well return before the line between the sites does.
    if (fate === "cut off" || (fate === "dark" && world.random.chance(0.5))) {
      const links = left.flatMap((a) => founders.flatMap((b) => [`${a.id}>${b.id}`, `${b.id}>${a.id}`]));
      for (const link of links) world.cuts.add(link);
      world.after(durationMs, () => links.map((link) => world.cuts.delete(link)));
    }
  }

  #loseTouch(machines: Machine[]): void {
    const cluster = this.#cluster;
    for (const { id } of machines) this.stale.set(id, cluster.settingsOf(id));
    cluster.world.after(cluster.world.random.scale(2000, 40_000), () => {
      this.stale.clear();
      cluster.publish();
    });
  }

  #otherSite(): string {
    return this.#primary === "a" ? "b" : "a";
  }
}

function siteOf(id: string): string {
  return Number(id.slice(1)) < NODES_PER_SITE ? "a" : "b";
}

function votersIn({ members }: Settings): string[] {
  return members.filter(({ voter }) => voter).map(({ id }) => id);
}
