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
import { ifInReach } from "./machine.ts";
import { reloadNode } from "./nodes.ts";
import { nodePaths } from "./paths.ts";
import type { NodeRecord } from "./record.ts";

/**
 * Gives the nodes whose hosts are out of reach. A node without a disk has no data to serve, and hears the orders from
 * the one that it clones.
 */
export function leaveOrders(deployment: Deployment, ids: string[], orders: Orders): Promise<string[]> {
  return deployment.withLock("orders", async () => {
    const record = await deployment.read();
    const missed: string[] = [];
    for (const id of ids) {
      if ((await ifInReach(leaveWith(deployment, nodeOf(record, id), orders))) === null) missed.push(id);
    }
    return missed;
  });
}

async function leaveWith(deployment: Deployment, node: NodeRecord, orders: Orders): Promise<void> {
  const [machine, { store }] = [deployment.machineOn(node.host), nodePaths(deployment.folder, node)];
  if (!(await machine.listFolder(store))) return;
  const file = join(store, DELIVERED_ORDERS_FILE);
  const before =
    ordersSchema.safeParse(tryParseJson((await machine.readFile(file).catch(() => null)) ?? "")).data ?? {};
  const after = mergeOrders(before, orders);
  if (isDeepStrictEqual(after, before)) return;
  await machine.putFile(file, `${JSON.stringify(after)}\n`, { durable: true, forUser: true });
  // A frozen agent gets the signal when it runs again.
  await reloadNode(deployment, node.id);
}
