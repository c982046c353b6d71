import { join } from "node:path";
import { expect } from "vitest";
import { interventionResult, type NodeStatus } from "../../packages/contracts/src/index.ts";
import { signalProcess } from "../../packages/host/src/index.ts";
import { type Howdah, processesIn, query } from "../harness/index.ts";
import type { Shop } from "../operator/shop.ts";

export async function nodesIn(shop: Shop, site: string) {
  return (await shop.status()).nodes.filter((node) => node.site === site);
}

/** Gives the processes that it reached. */
export async function signalNodes(nodes: NodeStatus[], signal: NodeJS.Signals, whom = /./) {
  const found = await Promise.all(nodes.map(({ data_dir }) => processesIn(join(String(data_dir), "../.."))));
  const reached = found.flat().filter(({ command }) => whom.test(command));
  for (const each of reached) signalProcess(each, signal);
  return reached;
}

export function flip(howdah: Howdah, ...flags: string[]) {
  return howdah.json(interventionResult, "site", "flip", "shop", ...flags);
}

/** All six nodes are well, the primary is in `site`, and its commits wait for that site alone. */
export async function expectPrimarySite(shop: Shop, site: string) {
  const [primary, ...standbys] = await shop.healthy();
  expect(primary).toMatchObject({ site, site_role: "primary" });
  const [{ quorum }] = await query(shop.uri, "select current_setting('synchronous_standby_names') as quorum");
  expect(quorum).toMatch(/^ANY 1 /);
  expect(standbys.filter(({ id }) => quorum.includes(id)).map((node) => node.site)).toEqual([site, site]);
  expect(standbys.filter(({ site_role }) => site_role === "secondary")).toHaveLength(3);
}

export async function commandNodes(howdah: Howdah, command: "stop" | "start", indexes: number[]) {
  for (const index of indexes) await howdah.succeed("node", command, "shop", String(index));
}
