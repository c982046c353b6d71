import { EventEmitter, once } from "node:events";
import { Agent, get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { type RouterConfig, TERM_HEADER } from "@howdah/contracts";

export type Node = RouterConfig["nodes"][number];

export interface Primary {
  node: Node;
  term: number;
}

const WAIT_S = 4;
const ANSWER_TIMEOUT_MS = 1500;
const RETRY_MS = 100;

/**
 * Knows which node serves. Every other node has a question open that it answers the moment it starts to, so a
 * failover is known at once, and nothing is polled in between.
 */
export class PrimaryTracker extends EventEmitter<{ primary: [Primary]; lost: [] }> {
  readonly #agent = new Agent({ keepAlive: true });
  #current: Primary | null = null;
  #confirming: { primary: Primary; serves: Promise<boolean> } | null = null;
  #watching = new AbortController();

  constructor() {
    super();
    this.setMaxListeners(0);
  }

  watch(nodes: Node[]): void {
    this.#watching.abort();
    this.#watching = new AbortController();
    this.#current = null;
    for (const node of nodes) void this.#keepAsking(node, this.#watching.signal);
  }

  /** A node that has just now confirmed that it serves. Waits for one until `signal` aborts. */
  async find(signal: AbortSignal): Promise<Primary> {
    for (;;) {
      signal.throwIfAborted();
      const primary = this.#current;
      if (!primary) await once(this, "primary", { signal });
      else if (await this.#confirm(primary)) return primary;
    }
  }

  forget(primary: Primary): void {
    if (this.#current !== primary) return;
    this.#current = null;
    this.emit("lost");
  }

  /** Connections that arrive together share one question. News of another primary does not wait for its answer. */
  #confirm(primary: Primary): Promise<boolean> {
    if (this.#confirming?.primary === primary) return this.#confirming.serves;
    const serves = new Promise<boolean>((resolve) => {
      const finish = (stillServes: boolean): void => {
        this.off("primary", replaced);
        if (this.#confirming?.serves === serves) this.#confirming = null;
        if (!stillServes) this.forget(primary);
        resolve(stillServes);
      };
      const replaced = (): void => finish(false);
      this.on("primary", replaced);
      void this.#ask(primary.node, 0).then((term) => finish(term === primary.term));
    });
    this.#confirming = { primary, serves };
    return serves;
  }

  async #keepAsking(node: Node, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      if (this.#current?.node === node) {
        await once(this, "lost", { signal }).catch(() => {});
        continue;
      }
      const term = await this.#ask(node, WAIT_S);
      if (term === null || term <= (this.#current?.term ?? 0)) await sleep(RETRY_MS);
      else if (!signal.aborted) this.#adopt({ node, term });
    }
  }

  #adopt(primary: Primary): void {
    this.#current = primary;
    this.emit("lost");
    this.emit("primary", primary);
  }

  /** The term in which the node serves, or null. */
  #ask({ host, info_port: port }: Node, waitS: number): Promise<number | null> {
    const timeout = waitS * 1000 + ANSWER_TIMEOUT_MS;
    const options = { host, port, path: "/primary", headers: { prefer: `wait=${waitS}` }, agent: this.#agent, timeout };
    return new Promise((resolve) => {
      const request = get(options, (response) => {
        response.resume();
        resolve((response.statusCode === 200 && Number(response.headers[TERM_HEADER])) || null);
      });
      request.on("timeout", () => request.destroy()).on("error", () => resolve(null));
    });
  }
}
