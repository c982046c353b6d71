// What stands where a Director would have VMs. Ports are fixed there, so each node has a loopback address to itself.
import { randomInt } from "node:crypto";
import { createServer, type Server } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { TlsOptions } from "node:tls";
import {
  type AgentStatus,
  BOSH_PORTS,
  boshNodeId,
  databaseJobProperties,
} from "../../../packages/contracts/src/index.ts";
import { listen, peerPasswordOf, sharedKeyServer } from "../../../packages/host/src/index.ts";
import type { FakeDeployment } from "./deployments.ts";
import { scriptFailed } from "./exchange.ts";

const CURRENT_KEY_ONLY = { onLegacyKey: () => false, onCurrentKey() {} };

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

/** Each real node would cost a connection of its own. */
const CLOSE = { connection: "close" };

/** No agent and no PostgreSQL: only the routes that an update calls, which any number of deployments share. */
export class HollowMachines implements Machines {
  readonly ipOf = loopbackRange();
  primary = 0;
  /** False for agents of the first release. These take none either, but say that they do. */
  runsTasks = true;
  /** The indexes of nodes that fail every check. */
  readonly broken = new Set<number>();
  /** Those of them that work again once they are started. */
  readonly curable = new Set<number>();
  /** The indexes of nodes whose VM gives no answer at all. */
  readonly dead = new Set<number>();
  /** The indexes of nodes whose every post-start fails. */
  readonly hopeless = new Set<number>();
  /** The indexes of nodes whose next post-start fails. */
  readonly failing = new Set<number>();
  readonly #servers: Server[] = [];
  /** Of the deployment that ran last. */
  #password = { current: "", legacy: "" };

  static async open(): Promise<HollowMachines> {
    const machines = new HollowMachines();
    const sharedKey: TlsOptions = {
      ...sharedKeyServer(machines.#password, CURRENT_KEY_ONLY),
      pskCallback: (...args) => sharedKeyServer(machines.#password, CURRENT_KEY_ONLY).pskCallback?.(...args) ?? null,
    };
    for (const index of [0, 1, 2, 3, 4, 10, 11, 12]) {
      const server = createServer(({ url }, response) => {
        if (machines.dead.has(index)) return;
        const otherRole = index === machines.primary ? "/replica" : "/primary";
        response.writeHead(machines.broken.has(index) || url === otherRole ? 503 : 200, CLOSE).end();
      });
      const peer = createSecureServer(sharedKey, ({ url }, response) => {
        const data =
          url === "/v1/repair_collations"
            ? { rebuilt: [] }
            : { ...statusOf(index, machines.primary), ...(machines.runsTasks && { runs_tasks: true }) };
        response.writeHead(200, CLOSE).end(JSON.stringify({ data }));
      });
      machines.#servers.push(server, peer);
      await listen(server, machines.ipOf(index), BOSH_PORTS.info);
      await listen(peer, machines.ipOf(index), BOSH_PORTS.peer);
    }
    return machines;
  }

  async run(index: number, { properties }: FakeDeployment): Promise<void> {
    this.#password = peerPasswordOf(databaseJobProperties.parse(properties));
    if (this.curable.delete(index)) this.broken.delete(index);
    if (this.failing.delete(index) || this.hopeless.has(index)) throw scriptFailed("1 of 2 post-start");
  }

  isNeeded(index: number, size: number): boolean {
    const broken = [...this.broken].filter((other) => other < size).length;
    return broken > 0 && !this.broken.has(index) && size - broken - 1 <= size / 2;
  }

  async halt(): Promise<void> {}

  close(): void {
    for (const server of this.#servers) server.close().closeAllConnections();
  }
}

function statusOf(index: number, primary: number): AgentStatus {
  const leads = index === primary;
  return {
    id: boshNodeId(index),
    node_ip: "",
    mode: leads ? "master" : "standby",
    status: "running",
    blocked: false,
    blocked_reason: null,
    upstream_node_id: boshNodeId(primary),
    failover_in_progress: false,
    master_in_majority_partition: true,
    term: 1,
    activity: "",
    busy: false,
    failure: null,
    has_data: true,
    data_term: 1,
    lsn: "0/1",
    streaming: !leads,
    voters: null,
    standbys: [],
    disk: { used_bytes: null, size_bytes: null, limit_bytes: null, parachute: null, problem: null },
    postgres_pid: null,
    config_digest: "",
  };
}
