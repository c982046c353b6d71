// The operator's orders on a node's disk. They lie beside the data and the locks, which a restore, an upgrade or a
// recovery replaces.
import { dirname, join } from "node:path";
import { type AgentConfig, type Orders, orders as ordersSchema } from "@howdah/contracts";
import { readJson, Turns, writeDurably } from "@howdah/host";

export class OrderBook {
  readonly #file: string;
  readonly #turns = new Turns();
  #stored: Orders;

  static async open({ locks_dir }: AgentConfig): Promise<OrderBook> {
    const file = join(dirname(locks_dir), "orders.json");
    // What a damaged file held comes back with the first message of another node.
    return new OrderBook(file, (await readJson(file, ordersSchema).catch(() => null)) ?? {});
  }

  private constructor(file: string, stored: Orders) {
    this.#file = file;
    this.#stored = stored;
  }

  get stored(): Orders {
    return this.#stored;
  }

  save(orders: Orders): Promise<void> {
    return this.#turns.take(this.#file, async () => {
      if (orders === this.#stored) return;
      await writeDurably(this.#file, `${JSON.stringify(orders)}\n`);
      this.#stored = orders;
    });
  }
}

/** A sentence for the history on each order that is new. */
export function describeNewOrders(before: Orders, after: Orders): string[] {
  const priorities = Object.entries(after.priorities ?? {})
    .filter(([id, order]) => order !== before.priorities?.[id])
    .map(([id, { value }]) => `An operator has set the priority of ${id} to ${value ?? "the manifest's"}.`);
  if (after.paused === before.paused) return priorities;
  return [`An operator has ${after.paused?.value ? "paused" : "resumed"} failover.`, ...priorities];
}
