// One instance goes from single to cluster-5 and back, under a writer. Each test carries on from the one before.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { NodeStatus } from "../../packages/contracts/src/index.ts";
import { eventually, type Howdah, isListening, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "./shop.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "single");
});
afterAll(() => howdah?.dispose());

/** Gives the update's steps. With `crashAt`, the control plane is killed at that step. */
async function update(body: object, crashAt?: string) {
  let steps: string[] = [];
  await shop.whileWriting(async () => {
    await shop.write();
    const accepted = await howdah.admin("PATCH", SHOP, { body });
    if (crashAt) await shop.crashAt(accepted, crashAt);
    const outcome = await shop.outcome(accepted);
    expect(outcome.state, outcome.description).toBe("succeeded");
    expect((await shop.status()).problems).toEqual([]);
    steps = outcome.steps;
  });
  expect(steps.includes("Resuming after an interruption")).toBe(crashAt !== undefined);
  return steps;
}

async function limitConnections(max_connections: number, crashAt?: string) {
  const steps = await update({ parameters: { max_connections } }, crashAt);
  for (const node of await shop.healthy()) {
    const shown = await query(shop.direct(node), "show max_connections");
    expect(shown, node.id).toEqual([{ max_connections: String(max_connections) }]);
  }
  return steps.filter((step) => step.startsWith("Restarting")).map((step) => /pg\d-\w+/.exec(step)?.[0]);
}

async function changePlan(plan: string, size: number, crashAt?: string) {
  const before = await shop.healthy();
  await update({ plan }, crashAt);

  const { nodes, ...status } = await shop.status();
  expect(status.plan).toBe(plan);
  expect(nodes.map(({ index }) => index)).toEqual([...Array(size).keys()]);
  const bound = await howdah.admin("PUT", `${SHOP}/bindings/default`);
  expect(bound.body).toMatchObject({ credentials: { uri: shop.uri, hosts: { length: size } } });
  const [{ quorum }] = await query(shop.uri, "select current_setting('synchronous_standby_names') as quorum");
  expect(quorum).toMatch(size === 1 ? /^$/ : new RegExp(`^ANY ${(size - 1) / 2} ?\\(([^,]+,){${size - 2}}[^,]+\\)$`));
  const slots = () => query(shop.uri, "select from pg_replication_slots");
  await eventually("one slot for each standby", async () => (await slots()).length === size - 1);
  for (const node of before.filter(({ index }) => index >= size)) await expectGone(node);
}

async function expectGone({ id, data_dir, port, info_url }: NodeStatus) {
  expect(existsSync(join(String(data_dir), "../.."))).toBe(false);
  expect((await howdah.processes()).filter(({ command }) => command.includes(id))).toEqual([]);
  for (const each of [port, Number(new URL(info_url).port)]) expect(await isListening(each)).toBe(false);
}

async function movePrimaryTo(index: number) {
  if ((await shop.healthy())[0].index !== index) await howdah.succeed("switchover", "shop", "--to", String(index));
}

test("single has nothing to switch over to, and takes a higher and a lower max_connections", async () => {
  const refused = await howdah.run("switchover", "shop");
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("only one node") });
  await limitConnections(150);
  await limitConnections(60);
});

test("single grows to cluster", () => changePlan("cluster", 3));

test("max_connections is raised on the standbys first", async () => {
  const [primary] = await shop.healthy();
  expect((await limitConnections(120)).indexOf(primary.id)).toBe(2);
});

test("max_connections is lowered on the primary first, also across a crash", async () => {
  const [primary] = await shop.healthy();
  expect((await limitConnections(40, "with lower limits"))[0]).toBe(primary.id);
});

test("cluster grows to cluster-5, across a crash", () => changePlan("cluster-5", 5, "Adding 2 nodes"));

test("cluster-5 shrinks to cluster while its primary has to leave, across a crash", async () => {
  await movePrimaryTo(4);
  await changePlan("cluster", 3, "out of the quorum");
});

test("cluster shrinks to single while its primary has to leave", async () => {
  await movePrimaryTo(2);
  await changePlan("single", 1);
});
