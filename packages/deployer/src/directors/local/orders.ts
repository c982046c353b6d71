import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { DELIVERED_ORDERS_FILE, mergeOrders, type Orders, orders as ordersSchema } from "@howdah/contracts";
import { exists, readJson, syncFolder, writeAtomically } from "@howdah/host";
import { nodeOf } from "../../procedures/layout.ts";
import type { Deployment } from "./deployment.ts";
import { nodePaths } from "./layout.ts";

/** A node without a disk has no data to serve, and hears the orders from the one that it clones. */
export function leaveOrders(deployment: Deployment, ids: string[], orders: Orders): Promise<void> {
  return deployment.takeTurn("orders", async () => {
    const record = await deployment.read();
    for (const id of ids) {
      const { store } = nodePaths(deployment.folder, nodeOf(record, id));
      if (!(await exists(store))) continue;
      const file = join(store, DELIVERED_ORDERS_FILE);
      const before = (await readJson(file, ordersSchema).catch(() => null)) ?? {};
      const after = mergeOrders(before, orders);
      if (isDeepStrictEqual(after, before)) continue;
      await writeAtomically(file, `${JSON.stringify(after)}\n`, { sync: true, owner: deployment.site.user });
      await syncFolder(store);
      // A frozen agent gets the signal when it runs again.
      await deployment.reloadNode(id);
    }
  });
}
