// The policy as an operator uses it, through the command line.
import { afterAll, beforeAll, expect, test } from "vitest";
import { instanceHookRuns } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster");
});
afterAll(() => howdah?.dispose());

const awaitPrimary = (id: string) => eventually(`${id} to serve`, async () => (await shop.status()).primary === id);

test("priority 0 moves the primary to the preferred node, and is refused for the last that may serve", async () => {
  const [first, second, third] = await shop.healthy();
  await howdah.succeed("node", "set-priority", "shop", third.id, "5");
  await howdah.succeed("node", "set-priority", "shop", String(first.index), "0");
  await eventually("a successor", async () => ![null, first.id].includes((await shop.status()).primary));
  await shop.healthy();

  const toBarred = await howdah.run("switchover", "shop", "--to", first.id);
  expect(toBarred).toMatchObject({ code: 1, stderr: expect.stringContaining("has priority 0") });
  const priority = (id, value) => howdah.admin("PUT", `${SHOP}/nodes/${id}/priority`, { body: { priority: value } });
  expect((await priority(second.id, 0)).status).toBe(200);
  await awaitPrimary(third.id);
  expect((await priority(third.id, 0)).body.description).toContain("the only node that may serve");
  expect([(await priority(third.id, 1.5)).status, (await priority("9", 1)).status]).toEqual([400, 404]);
  expect((await howdah.run("node", "set-priority", "shop", "0", "high")).code).toBe(2);
  expect((await priority(second.id, null)).body.priorities).toEqual({ [first.id]: 0, [second.id]: 1, [third.id]: 5 });
});

test("while paused, a primary that is stopped is replaced only when the operator says so", async () => {
  const [old] = await shop.healthy();
  await shop.write();
  await howdah.succeed("pause", "shop");
  expect((await howdah.run("failover", "shop")).stderr).toContain("serves as the primary");
  expect((await howdah.succeed("node", "stop", "shop", old.id)).stderr).toContain("Failover is paused");
  await eventually("both to hold back", async () => {
    const { problems } = await shop.status();
    return problems.filter((problem) => problem.includes("No other node is elected")).length === 2;
  });
  expect((await howdah.run("status", "shop")).stdout).toMatch(/Failover is paused.*\nPriorities: /);

  await howdah.succeed("failover", "shop");
  expect((await howdah.succeed("resume", "shop")).stderr).toContain(`${old.id} did not take the order`);
  await howdah.succeed("node", "start", "shop", old.id);
  await shop.expectNothingLost();
  expect((await shop.status()).policy?.paused).toBe(false);
  const events = (await howdah.admin("GET", `${SHOP}/events`)).body.map(({ action }) => action);
  expect(events).toEqual(expect.arrayContaining(["pause", "resume", "failover", "set-priority"]));
});

test("hooks come from the operator's manifest, as drift that takes a reload, and from no parameter", async () => {
  const asParameter = await howdah.run("update", "shop", "-c", '{"hooks": {"fence": {"command": ["/bin/true"]}}}');
  expect(asParameter.code).toBe(2);
  const template = await howdah.writeFile(
    "t.yml.hbs",
    (await howdah.succeed("template", "show", "postgresql-cluster")).stdout,
  );
  const upload = async (key: string, value: object) => {
    const path = `/instance_groups/name=pg/jobs/name=postgresql-ha/properties/postgresql-info-webservice/${key}?`;
    const ops = await howdah.writeFile("ops.yml", JSON.stringify([{ type: "replace", path, value }]));
    return howdah.run("template", "upload", "postgresql-cluster", template, "-o", ops);
  };
  expect((await upload("pg_guard", { priorities: [0, 0, 0] })).stderr).toContain("gives every node priority 0");

  const health_check = { command: ["/bin/sh", "-c", "echo too warm; exit 4"], interval_ms: 200, safe_mode: true };
  expect((await upload("hooks", { health_check, fence: { command: ["/nonexistent/fence"] } })).code).toBe(0);
  const [{ available_updates }] = (await howdah.admin("GET", "/admin/drift")).body;
  expect(available_updates).toMatchObject([{ type: "template", impact: "reload" }]);
  await howdah.succeed("update", "shop");

  const { healthy, warnings } = await eventually("the warnings", async () => {
    const status = await shop.status();
    return status.warnings?.length === 6 && status;
  });
  expect(healthy).toBe(true);
  expect(warnings?.join()).toMatch(/fence does not exist.*health_check failed with exit code 4/);
  const { runs } = await howdah.json(instanceHookRuns, "hooks", "shop");
  expect(runs).toMatchObject(Array(3).fill({ hook: "health_check", exit_code: 4, output: "too warm" }));
});
