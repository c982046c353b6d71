import { afterAll, beforeAll, expect, test } from "vitest";
import { type Howdah, query, startHowdah } from "../harness/index.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { bind, expectNoFailedTransaction, expectSpread, openSession, running } from "./kit.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster");
});
afterAll(() => howdah.dispose());

test("read_uri spreads over the standbys, and takes no write", async () => {
  const { read_uri } = await bind(howdah, "reader");
  const [, ...standbys] = await shop.healthy();

  await expectSpread(read_uri, standbys);

  await expect(query(read_uri, "begin read write")).rejects.toThrow("during recovery");
});

test("turning pooling on keeps the addresses, and the sessions that are open", async () => {
  const before = await bind(howdah, "reader");
  const session = await openSession(shop.uri);

  await howdah.succeed("update", "shop", "-c", '{"pooling": "transaction"}');

  const jdbc_uri = `${before.jdbc_uri}&prepareThreshold=0`;
  expect(await bind(howdah, "reader")).toEqual({ ...before, jdbc_uri });
  await session.query("select");
  const backend = () => query(shop.uri, "select pg_backend_pid()");
  expect(await backend()).toEqual(await backend());
  expect(await running(howdah, "pgbouncer")).toHaveLength(1);
});

test("a new binding works at once, and an unbind ends its sessions alone", async () => {
  const { uri } = await bind(howdah, "brief");
  const [idle, busy, other] = [await openSession(uri), await openSession(uri), await openSession(shop.uri)];
  await busy.query("begin; insert into orders values (-1)");

  await howdah.succeed("unbind", "shop", "brief");

  await Promise.all([idle.ended, busy.ended]);
  await expect(query(uri, "select")).rejects.toThrow("authentication failed");
  expect((await other.query("select from orders where id = -1")).rowCount).toBe(0);
});

test("pgbench fails no transaction while a rolling update replaces the router and all three nodes", async () => {
  const before = await shop.healthy();
  await howdah.admin("POST", "/admin/stemcells", {
    body: { name: "howdah-host", operating_system: "host", version: "9" },
  });

  await expectNoFailedTransaction(howdah, shop.uri, () => howdah.succeed("errand", "deployment-updater"));

  const after = await shop.healthy();
  expect(after.filter(({ postgres_pid }) => before.some((old) => old.postgres_pid === postgres_pid))).toEqual([]);
  await expectSpread((await bind(howdah, "reader")).read_uri, after.slice(1));
});
