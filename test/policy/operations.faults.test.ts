// What the operations that restart or replace nodes do under a policy, and that the operator's orders outlast them.
import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, type Howdah, startHowdah } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";

const { older, newer, env } = await twoMajors();
let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah({ backups: true, env });
  shop = await createShop(howdah, "cluster", { version: older.major });
});
afterAll(() => howdah?.dispose());

async function perform(command: string) {
  expect(await shop.outcome(await howdah.admin("POST", `${SHOP}/${command}`))).toMatchObject({ state: "succeeded" });
}

async function expectOrders(paused: boolean, priorities: number[]) {
  await shop.expectNothingLost();
  const { policy, nodes } = await shop.status();
  expect([policy?.paused, nodes.map(({ priority }) => priority)]).toEqual([paused, priorities]);
}

test("a paused primary stays the primary through a recreate, and the pause outlasts a stop", async () => {
  const [primary] = await shop.healthy();
  await howdah.succeed("pause", "shop");
  await shop.whileWriting(() => perform("recreate"));
  await perform("stop");
  expect((await howdah.run("resume", "shop")).stderr).toContain("is stopped");
  await perform("start");

  await expectOrders(true, [1, 1, 1]);
  expect((await shop.status()).primary).toBe(primary.id);
  await howdah.succeed("resume", "shop");
});

test("the only node that may serve is restarted, and is the primary again", async () => {
  await howdah.succeed("node", "set-priority", "shop", "1", "0");
  await howdah.succeed("node", "set-priority", "shop", "0", "0");
  await eventually("node 2 to serve", async () => (await shop.healthy())[0].index === 2);
  await shop.whileWriting(() => perform("restart"));

  expect((await shop.healthy())[0].index).toBe(2);
});

test("a restore and a recovery from a node of priority 0 end on one that may serve, paused or not", async () => {
  await howdah.succeed("pause", "shop");
  const { id } = JSON.parse((await howdah.succeed("backup", "create", "shop", "--json")).stdout);
  await perform(`backups/${id}/restore`);
  await expectOrders(true, [0, 0, 1]);

  await howdah.succeed("recover", "shop", "--node", "0", "--accept-data-loss");
  await expectOrders(true, [0, 0, 1]);
  expect((await shop.healthy())[0].index).toBe(2);
});

test("a major upgrade keeps the orders", async () => {
  await howdah.succeed("upgrade", "shop", "--to", String(newer.major));
  await expectOrders(true, [0, 0, 1]);
});

test("on a single node, priority 0 gives way, and a paused primary restarts", async () => {
  await howdah.succeed("update", "shop", "--plan", "single");
  await perform("restart");
  await expectOrders(true, [0]);
});
