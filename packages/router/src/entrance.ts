import { createServer, type Server, type Socket } from "node:net";
import type { RouterConfig } from "@howdah/contracts";
import { listen } from "@howdah/host";
import { Greeting, SILENCE_MS } from "./greeting.ts";
import { OwnNode } from "./own-node.ts";
import { refuse, SOCKET_OPTIONS } from "./relay.ts";

export const NO_PRIMARY = "the cluster has no primary that may serve; its operator can see why with howdah status";

/** Of more sockets than this that have asked for nothing, the oldest is closed, so that apps find a file descriptor. */
const MOST_SILENT = 2000;

/** What listens at one of an instance's addresses, or at both. */
export interface Entrance {
  /** Throws "PortTaken" while another listens there. */
  open(): Promise<void>;
  /** Takes up other nodes, or another `hold_ms`. */
  configure(config: RouterConfig): void;
  /** Gives up its ports at once, and returns when its last connection has ended. */
  drain(): Promise<void>;
}

/** An entrance that relays bytes itself. It holds each new connection until there is somewhere to lead it. */
export abstract class Relay implements Entrance {
  readonly server: Server;
  silenceMs = SILENCE_MS;
  protected holdMs: number;
  /** The oldest first. */
  readonly #silent = new Set<Socket>();
  readonly #host: string;
  readonly #port: number;
  readonly #ownNode: OwnNode | null;

  constructor(config: RouterConfig, port: number) {
    const { host, properties, own_node } = config;
    this.#ownNode = own_node && port === config.port ? new OwnNode(own_node) : null;
    const options = { ...SOCKET_OPTIONS, allowHalfOpen: true };
    this.server = createServer(options, (client) => void this.#admit(client));
    this.holdMs = properties.hold_ms;
    this.#host = host;
    this.#port = port;
  }

  /** Joins the client to a server. Rejects once `patience` aborts. */
  protected abstract lead(greeting: Greeting, patience: AbortSignal): Promise<void>;

  /** What a client is told when `lead` fails. */
  protected refusal(): string {
    return NO_PRIMARY;
  }

  async open(): Promise<void> {
    await listen(this.server, this.#host, this.#port);
    // A connection that cannot be accepted, for lack of file descriptors, must not end the others.
    this.server.on("error", () => {});
  }

  configure({ properties }: RouterConfig): void {
    this.holdMs = properties.hold_ms;
  }

  drain(): Promise<void> {
    return new Promise((resolve) => this.server.close(() => resolve()));
  }

  async #admit(client: Socket): Promise<void> {
    const greeting = new Greeting(
      client.on("error", () => {}),
      this.silenceMs,
    );
    if (!(await this.#awaitRequest(greeting))) return;
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), this.holdMs);
    client.on("close", () => patience.abort());
    try {
      if (!(await this.#ownNode?.take(greeting))) await this.lead(greeting, patience.signal);
    } catch {
      if (!client.destroyed) refuse(greeting, this.refusal(), this.#ownNode?.tls);
    } finally {
      clearTimeout(timer);
    }
  }

  async #awaitRequest(greeting: Greeting): Promise<boolean> {
    const [oldest] = this.#silent.add(greeting.client);
    if (oldest && this.#silent.size > MOST_SILENT) this.#silent.delete(oldest.destroy());
    await greeting.readRequest().catch(() => {});
    this.#silent.delete(greeting.client);
    return !greeting.client.destroyed;
  }
}
