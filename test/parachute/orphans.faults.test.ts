// Files that a failover leaves without a table. Each test carries on from the one before.
import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { orphanRemoval } from "../../packages/contracts/src/index.ts";
import { asDescribed } from "../api/described.ts";
import { eventually, type Howdah, planNamed, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { leaveOrphan, openSession, rows } from "./kit.ts";

const MIB = 1024 * 1024;

let howdah: Howdah;
let shop: Shop;
/** Inside a data dir. */
let orphan: string;

beforeAll(async () => {
  const plans = [planNamed("small", { values: { nodes: 3, disk_size_mb: 100 } })];
  howdah = await startHowdah({ backups: true, config: { plans, backups: { every_hours: null } } });
  shop = await createShop(howdah, "small");
  await howdah.succeed("backup", "create", "shop");
});
afterAll(() => howdah?.dispose());

const onEachNode = async (path: string) => (await shop.status()).nodes.map((node) => join(String(node.data_dir), path));
const warning = async () => (await shop.status()).warnings?.find((text) => text.includes("belong to no table"));

test("they are reported, and leave the plan's disk to the app", async () => {
  orphan = await leaveOrphan(shop, 45);

  expect(await eventually("the warning", warning)).toMatch(/left 45(\.\d)? MiB .*howdah remove-orphaned-files/);
  await query(shop.uri, `create table kept as ${rows(40)}`);
  const { disk } = await eventually("a new measure", async () => {
    const now = await shop.status();
    return Number(now.disk?.used_bytes) > 45 * MIB && now;
  });
  const [{ size }] = await query(shop.uri, "select pg_database_size('app')::float8 as size");
  expect(size).toBeGreaterThan(Number(disk?.limit_bytes));
  expect(disk).toMatchObject({ parachute: null });
  expect(Number(size) - Number(disk?.used_bytes)).toBeGreaterThanOrEqual(45 * MIB);
  await shop.write();
});

test("removal reaches every node, also one that was down, and spares what open transactions have written", async () => {
  const [, standby] = await shop.healthy();
  await howdah.succeed("node", "stop", "shop", standby.id);
  await query(shop.uri, "truncate kept");
  const client = await openSession(shop.uri, "begin", `create table pending as ${rows(2)}`);
  await client.query(`truncate kept; insert into kept ${rows(2)}`);

  const removal = await howdah.json(orphanRemoval, "remove-orphaned-files", "shop");

  expect(Math.round(removal.removed_bytes / MIB)).toBe(45);
  expect([removal.remaining_bytes, await warning()]).toEqual([0, undefined]);
  await client.query("commit");
  await howdah.succeed("node", "start", "shop", standby.id);
  await shop.expectNothingLost();
  // The primary keeps an empty file until its next checkpoint.
  for (const file of await onEachNode(orphan)) expect(existsSync(file) ? (await stat(file)).size : 0, file).toBe(0);
  const counts = "select (select count(*)::int from pending) as pending, (select count(*)::int from kept) as kept";
  for (const node of await shop.healthy())
    expect(await query(shop.direct(node), counts)).toEqual([{ pending: 2 * 896, kept: 2 * 896 }]);
  expect(await query(shop.uri, "select from pg_namespace where nspname like 'howdah%'")).toEqual([]);
});

test("with none left the route removes nothing, and a restore replays the removal", async () => {
  const path = `${SHOP}/remove-orphaned-files`;
  expect((await asDescribed("POST", path, await howdah.admin("POST", path))).body).toMatchObject({ removed_bytes: 0 });
  await shop.write();
  const time = new Date().toISOString();
  await query(shop.uri, "drop table pending");

  await howdah.succeed("backup", "restore", "shop", "--time", time, "--yes");

  await shop.expectNothingLost();
  expect(await query(shop.uri, "select count(*)::int from pending")).toEqual([{ count: 2 * 896 }]);
  expect((await onEachNode(orphan)).filter((file) => existsSync(file))).toEqual([]);
});
