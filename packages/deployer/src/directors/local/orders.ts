import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import {
  DELIVERED_ORDERS_FILE,
  mergeOrders,
  type Orders,
  orders as ordersSchema,
  tryParseJson,
} from "@howdah/contracts";
import { nodeOf } from "../../procedures/layout.ts";
import type { Deployment } from "./deployment.ts";
import { nodePaths } from "./paths.ts";

/** A node without a disk has no data to serve, and hears the orders from the one that it clones. */
export function leaveOrders(deployment: Deployment, ids: string[], orders: Orders): Promise<void> {
  return deployment.withLock("orders", async () => {
    const { machine, user } = deployment.context;
    const record = await deployment.read();
    for (const id of ids) {
      const { store } = nodePaths(deployment.folder, nodeOf(record, id));
      if (!(await machine.listFolder(store))) continue;
      const file = join(store, DELIVERED_ORDERS_FILE);
      const before =
        ordersSchema.safeParse(tryParseJson((await machine.readFile(file).catch(() => null)) ?? "")).data ?? {};
      const after = mergeOrders(before, orders);
      if (isDeepStrictEqual(after, before)) continue;
      await machine.putFile(file, `${JSON.stringify(after)}\n`, { durable: true, owner: user });
      // A frozen agent gets the signal when it runs again.
      await deployment.reloadNode(id);
    }
  });
}
