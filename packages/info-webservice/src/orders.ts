// The operator's orders on a node's disk. They lie beside the data and the locks, which a restore, an upgrade or a
// recovery replaces.
import { dirname, join } from "node:path";
import {
  type AgentConfig,
  DELIVERED_ORDERS_FILE,
  mergeOrders,
  type NodePolicy,
  type Orders,
  orders as ordersSchema,
} from "@howdah/contracts";
import { readJson, SerialQueue, writeDurably } from "@howdah/host";
import { candidacyObjection, electionIsOn, type NodeState, priorityOf } from "./election/index.ts";

export class OrderBook {
  readonly #file: string;
  readonly #queue = new SerialQueue();
  #stored: Orders;

  static async open(config: AgentConfig): Promise<OrderBook> {
    const file = join(dirname(config.locks_dir), "orders.json");
    // What a damaged file held comes back with the first message of another node.
    const stored = (await readJson(file, ordersSchema).catch(() => null)) ?? {};
    return new OrderBook(file, mergeOrders(stored, await readDeliveredOrders(config)));
  }

  private constructor(file: string, stored: Orders) {
    this.#file = file;
    this.#stored = stored;
  }

  get stored(): Orders {
    return this.#stored;
  }

  save(orders: Orders): Promise<void> {
    return this.#queue.run(this.#file, async () => {
      if (orders === this.#stored) return;
      await writeDurably(this.#file, `${JSON.stringify(orders)}\n`);
      this.#stored = orders;
    });
  }
}

export async function readDeliveredOrders({ locks_dir, orders = {} }: AgentConfig): Promise<Orders> {
  const left = await readJson(join(dirname(locks_dir), DELIVERED_ORDERS_FILE), ordersSchema).catch(() => null);
  return mergeOrders(left ?? {}, orders);
}

/** A sentence for the history on each order that is new. */
export function describeNewOrders(before: Orders, after: Orders): string[] {
  const priorities = Object.entries(after.priorities ?? {})
    .filter(([id, order]) => order !== before.priorities?.[id])
    .map(([id, { value }]) => `An operator has set the priority of ${id} to ${value ?? "the manifest's"}.`);
  const revoked = Object.keys(after.revoked ?? {})
    .filter((role) => before.revoked?.[role] === undefined)
    .map((role) => `The login of ${role} is revoked.`);
  if (after.paused === before.paused) return [...priorities, ...revoked];
  return [`An operator has ${after.paused?.value ? "paused" : "resumed"} failover.`, ...priorities, ...revoked];
}

export function describePolicy(state: NodeState, nowMs: number): NodePolicy {
  const { orders, settings } = state;
  return {
    paused: orders.paused?.value ?? false,
    auto_failover: settings.policy.autoFailover,
    minimum_standbys: settings.policy.minimumStandbys,
    priorities: Object.fromEntries(settings.members.map(({ id }) => [id, priorityOf(state, id)])),
    withheld: electionIsOn(state, nowMs) ? candidacyObjection(state, nowMs) : null,
    orders,
  };
}
