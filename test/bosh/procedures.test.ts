// The cases share one cluster, and each leaves it as the next needs it.
import { afterAll, beforeAll, expect, test } from "vitest";
import * as z from "zod";
import { backup, interventionResult } from "../../packages/contracts/src/index.ts";
import { expectDiagnostics } from "../diagnostics/smoke.ts";
import { query } from "../harness/index.ts";
import { openBoshWithBackups } from "./procedure-kit.ts";

let site = null;
let shop = null;

beforeAll(async () => {
  site = await openBoshWithBackups();
  shop = await site.create("shop");
});
afterAll(() => site?.dispose());

test("logs, sessions and queries come from the agents on the VMs", () =>
  expectDiagnostics((...args) => site.howdah.json(z.unknown(), ...args), shop.sql));

test("a backup in the bucket is verified, and restored in place without a task on the Director", async () => {
  const { howdah, fake } = site;
  const backupId = (await howdah.json(backup, "backup", "create", "shop")).id;
  await shop.sql("insert into orders values (2)");
  const tasks = fake.tasks.all.length;

  await howdah.succeed("backup", "verify", "shop", backupId);
  await howdah.succeed("backup", "restore", "shop", backupId);

  await shop.expectOrders([1]);
  expect(fake.tasks.all).toHaveLength(tasks);
});

test("a recovery brings back a majority of dead VMs behind the node that is left", async () => {
  await shop.sql("insert into orders values (3)");
  await shop.expectOrders([1, 3]);
  const { nodes, primary } = await shop.healthy();
  const left = nodes.find(({ id }) => id !== primary);
  await site.howdah.succeed("node", "stop", "shop", nodes.find(({ id }) => id !== primary && id !== left.id).id);
  await shop.machines.halt(Number(primary.slice(2)), "SIGKILL");

  const args = ["recover", "shop", "--node", left.id, "--accept-data-loss"];
  expect(await site.howdah.json(interventionResult, ...args)).toMatchObject({ node: left.id });

  await shop.expectOrders([1, 3]);
  expect((await shop.status()).primary).toBe(left.id);
});

test("a login that was unbound while the instance was stopped is refused from the start", async () => {
  const { howdah } = site;
  const uri = (await howdah.succeed("bind", "shop", "doomed")).stdout.trim();
  const { nodes } = await shop.healthy();
  await howdah.succeed("stop", "shop");
  expect((await howdah.succeed("unbind", "shop", "doomed", "--json")).stdout).toContain("from their start");
  await howdah.succeed("start", "shop");

  const role = new URL(uri).username;
  expect(Object.keys(shop.deployment.properties.postgresql.orders.revoked)).toEqual([role]);
  for (const { host } of nodes) {
    await expect(query(Object.assign(new URL(uri), { hostname: host }).href, "select")).rejects.toMatchObject({
      code: expect.stringMatching(/^28/),
    });
  }
  await shop.expectOrders([1, 3]);
});

test("a delete leaves no layout on the Director", async () => {
  const layouts = () => site.fake.catalog.latest().filter(({ type }) => type === "howdah-layout");
  expect(layouts()).toHaveLength(1);
  await site.howdah.succeed("delete", "shop", "--force");
  expect(layouts()).toEqual([]);
});
