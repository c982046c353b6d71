import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { RouterConfig } from "@howdah/contracts";
import { Relay } from "./entrance.ts";
import type { Greeting } from "./greeting.ts";
import { askHealth, type Node } from "./health.ts";
import type { PrimaryTracker } from "./primary.ts";
import { relay, sendCancel } from "./relay.ts";

/** Once one standby has said yes, the others have this long to. A frozen one costs a connection no more. */
const STRAGGLER_MS = 50;
const RETRY_MS = 100;
const WATCH_MS = 2000;
const SILENCES_TO_GIVE_UP = 3;

/** One address that leads to the healthy standbys in turn, and never to the primary. Unused, it asks nothing. */
export class ReadRouter extends Relay {
  readonly #tracker: PrimaryTracker;
  /** The clients of each node that has any, by its id. */
  readonly #joined = new Map<string, Set<Socket>>();
  #nodes: Node[];
  #polling: Promise<Node[]> | null = null;
  #turn = 0;

  constructor(config: RouterConfig, port: number, tracker: PrimaryTracker) {
    super(config, port);
    this.#nodes = config.nodes;
    this.#tracker = tracker;
    // Its agent ends them before it becomes a candidate, but misses one that has yet to log in.
    tracker.on("primary", ({ node }) => this.#endSessionsOn(node.id));
  }

  override configure(config: RouterConfig): void {
    super.configure(config);
    this.#nodes = config.nodes;
    for (const id of this.#joined.keys()) if (!config.nodes.some((node) => node.id === id)) this.#endSessionsOn(id);
  }

  protected async lead(greeting: Greeting, patience: AbortSignal): Promise<void> {
    while (this.#nodes.length > 1) {
      const standbys = (await this.#poll()).filter(({ id }) => id !== this.#tracker.current?.node.id);
      const node = standbys[this.#turn++ % standbys.length];
      // A standby that is slow to answer just now may have the session all the same.
      for (const other of greeting.cancels ? this.#nodes : []) {
        if (other.id !== node?.id) sendCancel(greeting.bytes, standbys.find(({ id }) => id === other.id) ?? other);
      }
      if (greeting.client.destroyed || (node && (await this.#join(greeting, node)))) return;
      await sleep(RETRY_MS, null, { signal: patience });
    }
    throw new Error(this.refusal());
  }

  protected override refusal(): string {
    return this.#nodes.length > 1
      ? "the cluster has no healthy standby; use uri in place of read_uri, or see why with howdah status"
      : "this instance has one node, and so no standby; use uri in place of read_uri, or a plan with more nodes";
  }

  /** Connections that arrive together share one round of questions. */
  #poll(): Promise<Node[]> {
    this.#polling ??= this.#findStandbys().finally(() => {
      this.#polling = null;
    });
    return this.#polling;
  }

  async #findStandbys(): Promise<Node[]> {
    const nodes = this.#nodes;
    const healthy = new Map<string, Node>();
    await new Promise<unknown>((done) => {
      const ask = async (node: Node): Promise<void> => {
        const answer = await askHealth(node, "/replica");
        // One in an earlier term follows a deposed primary, and will see no more writes.
        if (typeof answer === "string" || answer.term < (this.#tracker.current?.term ?? 0)) return;
        healthy.set(node.id, answer.node);
        setTimeout(done, STRAGGLER_MS);
      };
      void Promise.all(nodes.map(ask)).then(done);
    });
    return nodes.flatMap(({ id }) => healthy.get(id) ?? []);
  }

  async #join(greeting: Greeting, node: Node): Promise<boolean> {
    const { client } = greeting;
    const clients = this.#joined.get(node.id) ?? this.#watch(node);
    const leave = (): void => void clients.delete(client);
    clients.add(client.on("close", leave));
    if (await relay(greeting, node)) return true;
    client.off("close", leave);
    leave();
    return false;
  }

  /** A frozen standby cannot end its sessions itself, so it is asked for as long as it has any. */
  #watch(node: Node): Set<Socket> {
    const clients = new Set<Socket>();
    this.#joined.set(node.id, clients);
    const keepAsking = async (): Promise<void> => {
      let silences = 0;
      do {
        await sleep(WATCH_MS, null, { ref: false });
        silences = (await askHealth(node, "/replica")) === "silent" ? silences + 1 : 0;
        if (silences >= SILENCES_TO_GIVE_UP) this.#endSessionsOn(node.id);
      } while (clients.size > 0);
      this.#joined.delete(node.id);
    };
    void keepAsking();
    return clients;
  }

  #endSessionsOn(id: string): void {
    for (const client of this.#joined.get(id) ?? []) client.destroy();
  }
}
