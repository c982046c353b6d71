import type { Socket } from "node:net";
import type { RouterConfig } from "@howdah/contracts";
import { Relay } from "./entrance.ts";
import type { Greeting } from "./greeting.ts";
import type { PrimaryTracker } from "./primary.ts";
import { relay } from "./relay.ts";

/** One address that leads to the primary. New connections are held while there is none. */
export class Router extends Relay {
  readonly #tracker: PrimaryTracker;
  /** The term of the primary that each client is joined to. */
  readonly #joined = new Map<Socket, number>();

  readonly #toGateway: boolean;

  constructor(config: RouterConfig, tracker: PrimaryTracker, port = config.port) {
    super(config, port);
    this.#toGateway = port === config.replication_port;
    this.#tracker = tracker;
    tracker.on("primary", ({ term }) => {
      // A frozen or cut-off primary cannot end its sessions itself, and apps would wait on it for minutes.
      for (const [client, joinedTerm] of this.#joined) if (joinedTerm < term) client.destroy();
    });
  }

  protected async lead(greeting: Greeting, patience: AbortSignal): Promise<void> {
    const { client } = greeting;
    client.on("close", () => this.#joined.delete(client));
    for (;;) {
      const primary = await this.#tracker.find(patience);
      if (client.destroyed) return;
      this.#joined.set(client, primary.term);
      const { host, port, info_port } = primary.node;
      if (await relay(greeting, { host, port: this.#toGateway ? info_port : port })) return;
      this.#joined.delete(client);
      this.#tracker.forget(primary);
    }
  }
}
