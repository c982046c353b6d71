// Forced flips that a failing fence hook stops. Each test carries on from the one before.
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stringify } from "yaml";
import { expectUsable, launchChromium, openPage, shows } from "../dashboard/browser.ts";
import { type Howdah, startHowdah } from "../harness/index.ts";
import { createShop, type Shop } from "../operator/shop.ts";
import { commandNodes, expectPrimarySite, flip } from "./kit.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  const path = "/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/hooks?/fence";
  const value = { command: ["/usr/bin/test", "-e", join(howdah.scratch, "fence-works")] };
  const ops = await howdah.writeFile("fence.yml", stringify([{ type: "replace", path, value }]));
  const { stdout } = await howdah.succeed("template", "show", "postgresql-cluster");
  await howdah.succeed(
    "template",
    "upload",
    "postgresql-cluster",
    await howdah.writeFile("t.yml.hbs", stdout),
    "-o",
    ops,
  );
  shop = await createShop(howdah, "cluster-two-sites");
  await shop.expectNothingLost();
});
afterAll(() => howdah?.dispose());

async function failToFlip() {
  await commandNodes(howdah, "stop", [2, 1]);
  const { code, stderr } = await howdah.run("site", "flip", "shop", "--accept-data-loss");
  expect([code, stderr]).toEqual([1, expect.stringMatching(/flip to z2 is not finished.*may not be promoted/s)]);
}

test("the dashboard draws the secondary site", async () => {
  const [browser, mishaps] = [await launchChromium(), []];
  try {
    const page = await openPage(browser, mishaps);
    await page.goto((await howdah.succeed("dashboard", "shop")).stdout.trim());
    await shows(page, "#cluster", /2 of 3 votes.*Secondary site z2 asynchronous · lag/s);
    await expectUsable(page);
    expect(mishaps).toEqual([]);
  } finally {
    await browser.close();
  }
});

test("an unfinished flip keeps updates away, and can be turned round", async () => {
  await failToFlip();
  expect((await shop.status()).problems).toContainEqual(expect.stringContaining("The flip to z2 is not finished"));
  expect((await howdah.run("restart", "shop")).stderr).toContain("flip of its sites is not finished");

  await commandNodes(howdah, "stop", [3, 4, 5]);
  await howdah.writeFile("fence-works", "");
  await commandNodes(howdah, "start", [1, 2]);
  expect(await flip(howdah, "--to", "z1", "--accept-data-loss")).toMatchObject({ site: "z1" });
  await commandNodes(howdah, "start", [3, 4, 5]);

  await shop.expectNothingLost();
  await expectPrimarySite(shop, "z1");
});

test("a recovery gets past the fence, and the same command then finishes the flip", async () => {
  await rm(join(howdah.scratch, "fence-works"));
  await failToFlip();

  await howdah.succeed("recover", "shop", "--node", "3", "--accept-data-loss");
  expect(await flip(howdah)).toMatchObject({ site: "z2" });
  const stopped = (await shop.status()).problems.filter((problem) => problem.includes("was stopped"));
  expect(stopped).toEqual([expect.stringMatching(/^pg1-/), expect.stringMatching(/^pg2-/)]);
  await commandNodes(howdah, "start", [1, 2]);

  await shop.expectNothingLost();
  await expectPrimarySite(shop, "z2");
});
