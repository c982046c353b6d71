import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { askHealth, type Node, type Passed } from "./health.ts";

export type Primary = Passed;

const WAIT_S = 4;
const RETRY_MS = 100;

/**
 * Knows which node serves. Every other node has a question open that it answers the moment it starts to, so a
 * failover is known at once, and nothing is polled in between.
 */
export class PrimaryTracker extends EventEmitter<{ primary: [Primary]; lost: [] }> {
  #current: Primary | null = null;
  #confirming: { primary: Primary; serves: Promise<boolean> } | null = null;
  #watching = new AbortController();

  constructor() {
    super();
    this.setMaxListeners(0);
  }

  /** The latest that was heard of. It may have stepped down since. */
  get current(): Primary | null {
    return this.#current;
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
      void askHealth(primary.node, "/primary").then((answer) => finish(isDeepStrictEqual(answer, primary)));
    });
    this.#confirming = { primary, serves };
    return serves;
  }

  async #keepAsking(node: Node, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      if (this.#current?.node.id === node.id) {
        await once(this, "lost", { signal }).catch(() => {});
        continue;
      }
      const answer = await askHealth(node, "/primary", WAIT_S);
      if (typeof answer === "string" || answer.term <= (this.#current?.term ?? 0)) await sleep(RETRY_MS);
      else if (!signal.aborted) this.#adopt(answer);
    }
  }

  #adopt(primary: Primary): void {
    this.#current = primary;
    this.emit("lost");
    this.emit("primary", primary);
  }
}
