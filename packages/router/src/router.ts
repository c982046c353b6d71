import { createServer, type Server, type Socket } from "node:net";
import type { RouterConfig } from "@howdah/contracts";
import type { Logger } from "@howdah/host";
import { PrimaryTracker } from "./primary.ts";
import { refuse, relay, SOCKET_OPTIONS } from "./relay.ts";

/** One address that leads to the primary. New connections are held while there is none. */
export class Router {
  readonly server: Server;
  readonly #tracker = new PrimaryTracker();
  /** The term of the primary that each client is joined to. */
  readonly #joined = new Map<Socket, number>();
  #holdMs = 0;

  constructor(config: RouterConfig, log: Logger) {
    const options = { ...SOCKET_OPTIONS, pauseOnConnect: true, allowHalfOpen: true };
    this.server = createServer(options, (client) => void this.#admit(client));
    this.#tracker.on("primary", ({ node, term }) => {
      log.info({ term }, `Routing to ${node.id}.`);
      // A frozen or cut-off primary cannot end its sessions itself, and apps would wait on it for minutes.
      for (const [client, joinedTerm] of this.#joined) if (joinedTerm < term) client.destroy();
    });
    this.configure(config);
  }

  configure({ nodes, properties }: RouterConfig): void {
    this.#holdMs = properties.hold_ms;
    this.#tracker.watch(nodes);
  }

  async #admit(client: Socket): Promise<void> {
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), this.#holdMs);
    client.on("error", () => {});
    client.on("close", () => {
      patience.abort();
      this.#joined.delete(client);
    });
    try {
      for (;;) {
        const primary = await this.#tracker.find(patience.signal);
        if (client.destroyed) return;
        this.#joined.set(client, primary.term);
        if (await relay(client, primary.node)) return;
        this.#joined.delete(client);
        this.#tracker.forget(primary);
      }
    } catch {
      refuse(client, "the cluster has no primary that may serve; its operator can see why with howdah status");
    } finally {
      clearTimeout(timer);
    }
  }
}
