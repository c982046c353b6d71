// A node whose host was given up asks the other hosts whether it has been replaced. The routers answer, since every host
// has one, also a host that has no node of the cluster.
import { createServer, type Server } from "node:https";
import type { Membership, RouterConfig } from "@howdah/contracts";
import { listen, sharedKeyServer } from "@howdah/host";
import type { Entrance } from "./entrance.ts";

const HANDSHAKE_MS = 5000;
const MOST_CONNECTIONS = 100;

export class MembershipServer implements Entrance {
  readonly #server: Server;
  readonly #address: [host: string, port: number];
  #membership: Membership;

  constructor(host: string, { port, key, revision, members }: NonNullable<RouterConfig["membership"]>) {
    const tls = sharedKeyServer({ current: key, legacy: "" }, { onLegacyKey: () => false, onCurrentKey() {} });
    this.#server = createServer({ ...tls, handshakeTimeout: HANDSHAKE_MS }, (_request, response) => {
      response.writeHead(200, { "content-type": "application/json", connection: "close" });
      response.end(JSON.stringify(this.#membership));
    });
    this.#server.maxConnections = MOST_CONNECTIONS;
    this.#address = [host, port];
    this.#membership = { revision, members };
  }

  async open(): Promise<void> {
    await listen(this.#server, ...this.#address);
    this.#server.on("error", () => {});
  }

  configure({ membership }: RouterConfig): void {
    if (membership) this.#membership = { revision: membership.revision, members: membership.members };
  }

  async drain(): Promise<void> {
    this.#server.close().closeAllConnections();
  }
}
