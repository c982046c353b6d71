// What else is done to an instance works with two sites too. Each test carries on from the one before.
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Howdah, startHowdah } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { commandNodes, expectPrimarySite, flip } from "./kit.ts";

const { older, newer, env } = await twoMajors();

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah({ env });
  shop = await createShop(howdah, "cluster", { version: String(older.major) });
});
afterAll(() => howdah?.dispose());

test("cluster has nothing to flip, and gains a second site", async () => {
  expect((await howdah.run("site", "flip", "shop")).stderr).toContain("only one site");

  await shop.whileWriting(() => howdah.succeed("update", "shop", "--plan", "cluster-two-sites"));

  await expectPrimarySite(shop, "z1");
});

test("a site that was stopped is flipped away from, and the other is restarted node by node without it", async () => {
  await commandNodes(howdah, "stop", [2, 1, 0]);
  expect(await flip(howdah, "--accept-data-loss")).toMatchObject({ site: "z2" });
  await shop.write();

  await howdah.succeed("restart", "shop");
  expect((await howdah.run("site", "flip", "shop", "--accept-data-loss")).stderr).toContain("Not every node of z1");
  await commandNodes(howdah, "start", [0, 1, 2]);

  await shop.expectNothingLost();
  await expectPrimarySite(shop, "z2");
});

test("an upgrade, a stop and a start, and a recovery keep the primary site", async () => {
  await howdah.succeed("upgrade", "shop", "--to", String(newer.major));
  await expectPrimarySite(shop, "z2");
  await howdah.succeed("stop", "shop");
  await howdah.succeed("start", "shop");
  await expectPrimarySite(shop, "z2");
  await howdah.succeed("recover", "shop", "--yes");

  await shop.expectNothingLost();
  await expectPrimarySite(shop, "z2");
});

test("flipped back, it returns to one site", async () => {
  await shop.whileWriting(async () => {
    await flip(howdah);
    await howdah.succeed("update", "shop", "--plan", "cluster");
    await howdah.succeed("switchover", "shop");
  });

  const { sites, nodes } = await shop.status();
  expect([sites, nodes.map(({ index }) => index)]).toEqual([undefined, [0, 1, 2]]);
});
