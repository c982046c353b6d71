// Model agents and a model Director, for the real procedures to run against. Elections and replication take no time
// here: test/simulator covers those. What is modelled is each node's disk, its hold, and both kinds of fencing.
import { HowdahError, needsHold } from "../../packages/contracts/src/index.ts";
import {
  isMeantToVote,
  isOnTrial,
  type Layout,
  members,
  shouldRun,
  siteIndexOf,
} from "../../packages/deployer/src/procedures/layout.ts";

export const [OLD_MAJOR, NEW_MAJOR] = [15, 16];

export interface Data {
  origin: "original" | "restored";
  writes: number[];
}

/** What lies in one major's folders, or in the folder into which a restore moves them. */
interface Folders {
  data?: Data | undefined;
  locks?: { term: number; upstream: string | null; isForced?: boolean } | undefined;
}

export type Sabotage = "no-node-fencing" | "no-director-fencing";

export class Violation extends Error {}

const copyOf = (data: Data | undefined) => data && { ...data, writes: [...data.writes] };
const fenced = () => new HowdahError("conflict", "Fenced", "A later attempt has taken over.");

export class ModelNode {
  readonly id: string;
  readonly majors: Record<number, Folders> = { [OLD_MAJOR]: {}, [NEW_MAJOR]: {} };
  readonly copies = new Map<string, Data | undefined>();
  aside: Folders = {};
  restoring: Data | undefined;
  upgrading: Data | undefined;
  /** The agent runs, and is not held. */
  isRunning = true;
  /** The layout that it last took says that apps stay out. */
  isOnTrial = false;
  generation = 0;

  constructor(id: string) {
    this.id = id;
    this.majors[OLD_MAJOR] = { data: { origin: "original", writes: [] }, locks: { term: 1, upstream: "n0" } };
  }
}

export class ModelCluster {
  readonly nodes: ModelNode[];
  readonly sabotage: Sabotage | undefined;
  /** Each with the data that took it. */
  readonly acknowledged: { id: number; origin: Data["origin"]; major: number }[] = [];
  layout: Layout;
  major = OLD_MAJOR;
  primary: ModelNode | null = null;
  /** Restored and upgraded data does not start. */
  failsTrial = false;
  /** These stay down until the layout fences them. */
  readonly lost = new Set<ModelNode>();
  #generation = 0;

  constructor(size: number, sabotage?: Sabotage) {
    this.sabotage = sabotage;
    this.nodes = Array.from({ length: size }, (_, index) => new ModelNode(`n${index}`));
    const membership = (index: number) => (size === 6 && index > 2 ? "secondary" : "voter");
    this.layout = {
      nodes: this.nodes.map(({ id }, index) => ({ id, index, membership: membership(index), stopped: false })),
      ...(size === 6 && { sites: { names: ["a", "b"], primary: 0 } }),
    };
    this.primary = this.nodes[0];
  }

  node(id: string): ModelNode {
    return this.nodes.find((node) => node.id === id);
  }

  foldersOf(node: ModelNode): Folders {
    return node.majors[this.major];
  }

  /** The Director's supervisor starts what should run, the nodes elect and replicate, and an app writes. */
  live({ supervises }: { supervises: boolean }): void {
    if (this.layout.flip?.fenced) this.lost.clear();
    if (supervises) for (const { id } of this.nodes) this.start(id);
    this.#elect();
    const { primary } = this;
    if (!primary) return;
    const { data, locks } = this.foldersOf(primary);
    if (!primary.isOnTrial) {
      const id = this.acknowledged.length + 1;
      data.writes.push(id);
      this.acknowledged.push({ id, origin: data.origin, major: this.major });
    }
    for (const node of this.#running()) {
      const own = this.foldersOf(node);
      if (own.data && own.data.origin !== data.origin)
        throw new Violation(`${node.id} runs on other data than the primary`);
      Object.assign(own, {
        data: node === primary ? data : copyOf(data),
        locks: { term: locks.term, upstream: primary.id },
      });
    }
  }

  /** What the Director checks before it changes the layout or touches a process. */
  admit(generation: number, { stamps = false } = {}): void {
    if (generation < this.#generation && this.sabotage !== "no-director-fencing") throw fenced();
    if (stamps) this.#generation = generation;
  }

  start(id: string): boolean {
    const node = this.node(id);
    if (node.isRunning || this.lost.has(node) || !this.#shouldRun(node)) return false;
    node.isRunning = true;
    node.isOnTrial = isOnTrial(this.layout);
    return true;
  }

  /** Real standbys elect within milliseconds of losing their primary, and that calls an upgrade off. */
  hold(id: string): void {
    const standbys = this.nodes.filter((node) => node.id !== id && node.isRunning);
    if (this.layout.upgrade?.step === "convert" && this.primary?.id === id && standbys.length > 0) {
      throw new Violation(`${id} was held before its standbys`);
    }
    this.stop(id);
  }

  stop(id: string): void {
    this.node(id).isRunning = false;
    if (this.primary?.id === id) this.primary = null;
  }

  publish(): void {
    for (const node of this.#running()) {
      node.isOnTrial = isOnTrial(this.layout);
      if (!this.#shouldRun(node)) this.stop(node.id);
    }
  }

  readNodes() {
    const { sites, flip } = this.layout;
    const voters = this.#voters().map(({ id }) => id);
    const standbys = this.#running().flatMap(({ id }) =>
      id === this.primary?.id ? [] : { id, lag_bytes: 0, caught_up: true },
    );
    return members(this.layout).map(({ id, index, stopped }) => {
      const node = this.node(id);
      const { data, locks } = this.foldersOf(node);
      const role = siteIndexOf({ index }) === sites?.primary ? "primary" : flip ? "leaving" : "secondary";
      const status = node.isRunning && {
        id,
        mode: node === this.primary ? "master" : "standby",
        blocked: !this.primary,
        streaming: this.primary !== null && node !== this.primary,
        has_data: data !== undefined,
        term: locks?.term ?? null,
        voters,
        standbys,
        disk: {},
        failure: this.#cannotStart(node) ? { task: "start", cause: "It does not start.", count: 9 } : null,
      };
      const place = sites && { site: sites.names[siteIndexOf({ index })], site_role: role };
      return { node: { id, index, stopped, host: "model", ...place }, status: status || null };
    });
  }

  /** With `isCutOff`, a task of several moves makes only its first. */
  runTask(id: string, task, generation: number, isCutOff: boolean): unknown {
    const node = this.node(id);
    if (generation < node.generation && this.sabotage !== "no-node-fencing") throw fenced();
    node.generation = Math.max(node.generation, generation);
    if (needsHold(task, { properties: { postgresql: { version: this.major } } })) {
      if (this.#shouldRun(node)) throw new Error(`${id} is meant to run, so it cannot ${task.kind}.`);
      this.stop(id);
    }
    const own = this.foldersOf(node);
    const parts = isCutOff ? (["data"] as const) : (["data", "locks"] as const);
    const move = (from: Folders, to: Folders) => {
      for (const part of parts.filter((each) => from[each])) {
        if (to[part]) throw new Error(`The ${part} folder is in the way.`);
        [to[part], from[part]] = [from[part], undefined];
      }
    };
    const forced = () => (isCutOff ? undefined : { term: 0, upstream: task.leader, isForced: true });
    switch (task.kind) {
      case "inspect": {
        const copies = Object.fromEntries([...node.copies.keys()].map((suffix) => [suffix, `${id}.${suffix}`]));
        return {
          vote: own.locks ?? { term: 0, upstream: null },
          has_data: own.data !== undefined,
          timeline: 1,
          copies,
        };
      }
      case "measure-space":
        return { data_bytes: 1, free_bytes: 2 ** 40, total_bytes: 2 ** 40 };
      case "clear":
        node[task.directory] = undefined;
        return null;
      case "stage-restore":
        node.restoring = isCutOff ? undefined : { origin: "restored", writes: [] };
        return { timeline: 12, bytes: 1 };
      case "copy-staged":
        node.restoring = isCutOff ? undefined : copyOf(this.node(task.from).restoring);
        if (!node.restoring) throw new Error("Nothing is staged.");
        return null;
      case "set-data-aside":
        return move(own, node.aside);
      case "activate-restore": {
        const staged = { data: node.restoring };
        move(staged, own);
        node.restoring = undefined;
        own.locks = forced();
        return null;
      }
      case "discard-restored-data":
        for (const part of parts) own[part] = undefined;
        return null;
      case "put-data-back":
        return move(node.aside, own);
      case "commit-restore":
        node.aside = {};
        return null;
      case "preserve":
        node.copies.delete(task.suffix);
        if (!isCutOff) node.copies.set(task.suffix, copyOf(own.data));
        return null;
      case "force-leader":
        own.locks = forced();
        return null;
      case "stage-upgrade":
        node.upgrading = copyOf(own.data);
        return [];
      case "convert":
        if (!node.upgrading) throw new Error("Nothing is staged.");
        node.upgrading = isCutOff ? undefined : copyOf(own.data);
        return null;
      case "activate-upgrade":
        if (id === task.leader && !node.upgrading) throw new Error("Nothing is staged.");
        node.majors[NEW_MAJOR] = { data: id === task.leader ? node.upgrading : undefined, locks: forced() };
        return null;
      case "remove-major":
        node.majors[task.major] = {};
        return null;
      default:
        throw new Violation(`The model has no task ${task.kind}.`);
    }
  }

  /** A forced leader needs a majority that names it. Otherwise the furthest of a majority with data and a vote wins. */
  #elect(): void {
    const voters = this.#voters();
    const up = voters.filter((node) => node.isRunning && !this.#cannotStart(node));
    const isMajority = (some: ModelNode[]) => some.length > voters.length / 2;
    if (!isMajority(up) || !up.includes(this.primary)) this.primary = null;
    if (this.primary || !isMajority(up)) return;
    const names = (leader: ModelNode) => (node: ModelNode) => {
      const { locks } = this.foldersOf(node);
      return locks?.isForced && locks.upstream === leader.id;
    };
    const hasData = (node: ModelNode) => this.foldersOf(node).data !== undefined;
    const lengthOf = (node: ModelNode) => this.foldersOf(node).data.writes.length;
    const voting = up.filter((node) => hasData(node) && this.foldersOf(node).locks?.term > 0);
    const furthest = isMajority(voting) ? voting.toSorted((a, b) => lengthOf(b) - lengthOf(a))[0] : null;
    this.primary = up.find((node) => hasData(node) && isMajority(up.filter(names(node)))) ?? furthest;
    if (!this.primary) return;
    const term = Math.max(...this.nodes.map((node) => this.foldersOf(node).locks?.term ?? 0)) + 1;
    this.foldersOf(this.primary).locks = { term, upstream: this.primary.id };
  }

  #cannotStart(node: ModelNode): boolean {
    return this.failsTrial && (this.major === NEW_MAJOR || this.foldersOf(node).data?.origin === "restored");
  }

  #shouldRun({ id }: ModelNode): boolean {
    return shouldRun(
      this.layout,
      this.layout.nodes.find((node) => node.id === id),
    );
  }

  #voters(): ModelNode[] {
    return this.layout.nodes.filter((node) => isMeantToVote(this.layout, node)).map(({ id }) => this.node(id));
  }

  #running(): ModelNode[] {
    return this.nodes.filter((node) => node.isRunning && !this.#cannotStart(node));
  }
}
