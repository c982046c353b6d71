// Two sites on VMs. The cases share one cluster, and each leaves it as the next needs it.
import { readdir } from "node:fs/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { eventually } from "../harness/index.ts";
import { openBoshWithBackups } from "./procedure-kit.ts";

describe("two sites", { timeout: 500_000 }, () => {
  let site = null;
  let shop = null;

  async function expectPrimarySite(name: string, ids: number[]) {
    await shop.expectOrders(ids);
    const { sites, primary } = await shop.healthy();
    expect(sites.find(({ role }) => role === "primary")).toMatchObject({
      name,
      nodes: expect.arrayContaining([primary]),
    });
  }

  beforeAll(async () => {
    site = await openBoshWithBackups();
    shop = await site.create("shop", "cluster-two-sites");
  }, 500_000);
  afterAll(() => site?.dispose());

  test("a flip with both sites up loses nothing, and needs no task on the Director", async () => {
    await expectPrimarySite("z1", [1]);
    const tasks = site.fake.tasks.all.length;
    await site.howdah.succeed("site", "flip", "shop");
    await shop.sql("insert into orders values (2)");
    await expectPrimarySite("z2", [1, 2]);
    expect(site.fake.tasks.all).toHaveLength(tasks);
  });

  test("an update leaves the flip in place, and a plan with one site is refused", async () => {
    await site.howdah.succeed("update", "shop", "-c", '{"work_mem": "8MB"}');
    await expectPrimarySite("z2", [1, 2]);
    const shrinking = await site.howdah.run("update", "shop", "--plan", "cluster");
    expect(shrinking).toMatchObject({ code: 1, stderr: expect.stringContaining("site flip --to z1") });
  });

  test("a forced flip waits for no VM of the lost site, whose nodes copy their data aside as they return", async () => {
    const { machines, deployment } = shop;
    const lost = [10, 11, 12];
    for (const index of lost) machines.unreachable.add(index);
    await Promise.all(lost.map((index) => machines.halt(index, "SIGKILL")));
    const tasks = site.fake.tasks.all.length;

    const { stdout, stderr } = await site.howdah.succeed("site", "flip", "shop", "--accept-data-loss");

    expect(stdout + stderr).toContain("could not be reached");
    expect(site.fake.tasks.all).toHaveLength(tasks);
    await shop.sql("insert into orders values (3)");

    machines.unreachable.clear();
    for (const index of lost) await machines.run(index, deployment);
    await expectPrimarySite("z1", [1, 2, 3]);
    const stores = () => Promise.all(lost.map((index) => readdir(machines.storeOf(index))));
    await eventually("a copy", async () => String(await stores()).includes("lost-epoch1"));
  });

  test("the site that was lost can take over again", async () => {
    await site.howdah.succeed("site", "flip", "shop");
    await expectPrimarySite("z2", [1, 2, 3]);
  });
});
