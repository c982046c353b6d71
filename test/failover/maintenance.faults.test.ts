// Operations that restart nodes, while an app's transaction keeps each restarted standby closed to reads.
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { NodeStatus } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { bind } from "../proxies/kit.ts";
import { connect, SAVEPOINTS } from "./workloads.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster");
  await query(shop.uri, "create table steps ()");
});
afterAll(() => howdah?.dispose());

async function checkpoint({ data_dir, port }: NodeStatus) {
  const socketDir = (await readFile(join(String(data_dir), "postmaster.pid"), "utf8")).split("\n")[4];
  const client = new pg.Client({ host: resolve(String(data_dir), String(socketDir)), port, user: "postgres" });
  await client.connect();
  await client.query("checkpoint").finally(() => client.end());
}

async function openTransaction() {
  await shop.expectNothingLost();
  const nodes = await shop.healthy();
  await (await connect(shop.uri)).query(SAVEPOINTS);
  for (const node of nodes) {
    await checkpoint(node);
    await shop.expectNothingLost();
  }
  return nodes;
}

test("status warns of standbys that are closed to reads, and read_uri leads past them", async () => {
  const { read_uri } = await bind(howdah, "reader");
  const [, first, second] = await openTransaction();

  await howdah.succeed("node", "recreate", "shop", first.id);
  for (let count = 0; count < 4; count++) {
    expect(await query(read_uri, "select inet_server_port() as port")).toEqual([{ port: second.port }]);
  }
  await howdah.succeed("node", "recreate", "shop", second.id);

  const { stdout } = await howdah.succeed("status", "shop");
  expect(stdout).toMatch(/is healthy, with \d warnings/);
  for (const { id } of [first, second]) expect(stdout).toContain(`Warning: ${id} is not open for reads`);
  expect(stdout.match(/standby \(no reads\)/g)).toHaveLength(2);
  await expect(query(read_uri, "select")).rejects.toThrow(/no healthy standby/);
  await shop.whileWriting(() => howdah.succeed("restart", "shop"));
  await eventually("the warnings to end", async () => !String((await shop.status()).warnings).includes("not open"));
});

test.each([120, 40])("max_connections changes to %i", async (max_connections) => {
  await openTransaction();

  await shop.whileWriting(() => howdah.succeed("update", "shop", "-c", JSON.stringify({ max_connections })));

  for (const node of await shop.healthy()) {
    expect(await query(shop.direct(node), "show max_connections")).toEqual([{ max_connections: `${max_connections}` }]);
  }
});
