// What stands where a Director would have VMs. Ports are fixed there, so each node has a loopback address to itself.
import { randomInt } from "node:crypto";
import { createServer, type Server } from "node:http";
import { BOSH_PORTS } from "../../../packages/contracts/src/index.ts";
import { listen } from "../../../packages/host/src/index.ts";
import type { FakeDeployment } from "./deployments.ts";

export interface Machines {
  ipOf(index: number): string;
  /** Both may be repeated. */
  run(index: number, deployment: FakeDeployment): Promise<void>;
  halt(index: number): Promise<void>;
  /** Whether its drain would fail. */
  isNeeded?(index: number, size: number): boolean;
}

export function loopbackRange(): (index: number) => string {
  const prefix = `127.${randomInt(64, 255)}.${randomInt(256)}`;
  return (index) => `${prefix}.${index + 1}`;
}

/** No agent and no PostgreSQL: only the open health routes, which any number of deployments share. */
export class HollowMachines implements Machines {
  readonly ipOf = loopbackRange();
  primary = 0;
  /** The indexes of nodes that fail every check. */
  readonly broken = new Set<number>();
  /** Those of them that work again once they are started. */
  readonly curable = new Set<number>();
  readonly #servers: Server[] = [];

  static async open(): Promise<HollowMachines> {
    const machines = new HollowMachines();
    for (let index = 0; index < 5; index++) {
      const server = createServer(({ url }, response) => {
        const otherRole = index === machines.primary ? "/replica" : "/primary";
        // Each real node would cost a connection of its own.
        response.writeHead(machines.broken.has(index) || url === otherRole ? 503 : 200, { connection: "close" }).end();
      });
      machines.#servers.push(server);
      await listen(server, machines.ipOf(index), BOSH_PORTS.info);
    }
    return machines;
  }

  async run(index: number): Promise<void> {
    if (this.curable.delete(index)) this.broken.delete(index);
  }

  isNeeded(index: number, size: number): boolean {
    return this.broken.size > 0 && !this.broken.has(index) && size - this.broken.size - 1 <= size / 2;
  }

  async halt(): Promise<void> {}

  close(): void {
    for (const server of this.#servers) server.close().closeAllConnections();
  }
}
