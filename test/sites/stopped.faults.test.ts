// Work that is interrupted or called off leaves stopped the nodes that the operator has stopped, and only those.
import { mkdir, readFile, rename, rmdir, writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { listen } from "../../packages/host/src/index.ts";
import { eventually, type Howdah, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "../operator/shop.ts";
import { commandNodes, expectPrimarySite } from "./kit.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah({ backups: true, config: { backups: { every_hours: null } } });
  shop = await createShop(howdah, "cluster-two-sites");
  await shop.write();
});
afterAll(() => howdah?.dispose());

/** Those are down, and every other node comes to lead or to stream. */
async function expectStopped(indexes: number[]) {
  const { nodes } = await eventually("the other nodes to work", async () => {
    const now = await shop.status();
    return now.primary && now.nodes.every((node) => node.stopped || node.streaming || node.id === now.primary) && now;
  });
  expect(nodes.filter(({ stopped }) => stopped).map(({ index }) => index)).toEqual(indexes);
  expect(nodes.filter(({ agent_pid }) => agent_pid === null).map(({ index }) => index)).toEqual(indexes);
  await shop.write();
}

const recordPath = async () => join(String((await shop.status()).nodes[0]?.data_dir), "../../../deployment.json");

test("a recovery that is resumed starts the second site again, but for the node that was stopped", async () => {
  await commandNodes(howdah, "stop", [4]);
  const accepted = await howdah.admin("POST", `${SHOP}/recovery`, { body: { accept_data_loss: true } });
  await shop.crashAt(accepted, "Copying the data");

  const { state, description, steps } = await shop.outcome(accepted);
  expect(state, description).toBe("succeeded");
  expect(steps).toContain("Resuming after an interruption");
  await expectStopped([4]);
});

test("a recovery that fails at its copy starts no node that was stopped, in either site", async () => {
  const { nodes, primary } = await shop.status();
  const voter = nodes.find(({ id, site }) => site === "z1" && id !== primary)?.index ?? -1;
  await commandNodes(howdah, "stop", [voter]);
  // The nodes' user cannot read it, and so cannot copy it.
  const unreadable = join(String(nodes.find(({ id }) => id === primary)?.data_dir), "pg_stat_tmp", "unreadable");
  await mkdir(unreadable, { mode: 0 });
  const accepted = await howdah.admin("POST", `${SHOP}/recovery`, { body: { node: primary, accept_data_loss: true } });

  expect(await shop.outcome(accepted)).toMatchObject({ state: "failed", description: expect.stringContaining("cp") });
  await rmdir(unreadable);
  await expectStopped([voter, 4]);
  await commandNodes(howdah, "start", [voter]);
});

test("the next command ends a recovery that was given up while it held the nodes down", async () => {
  const path = await recordPath();
  const record = JSON.parse(await readFile(path, "utf8"));
  const recovery = { by: "a task that is gone", node: record.nodes[0].id, step: "copy" };
  await writeFile(`${path}.new`, JSON.stringify({ ...record, recovery }));
  await rename(`${path}.new`, path);

  await howdah.succeed("node", "recreate", "shop", "5");
  await expectStopped([4]);
});

test("a restore that is interrupted, and then fails its trial, stops the same nodes again", async () => {
  await howdah.succeed("backup", "create", "shop");
  // The trial starts every node, and this one then cannot.
  const squatter = createServer((socket) => socket.destroy());
  await listen(squatter, "127.0.0.1", Number(new URL(String((await shop.status()).nodes[4]?.info_url)).port));
  try {
    const accepted = await howdah.admin("POST", `${SHOP}/backups/latest/restore`);
    expect(accepted.status, JSON.stringify(accepted.body)).toBe(202);
    await shop.crashAt(accepted, "Starting on the restored data");
    expect((await shop.outcome(accepted)).description).toContain("The restore was undone");
  } finally {
    squatter.close();
  }
  await expectStopped([4]);
});

test("a flip that is resumed leaves a stopped node stopped", async () => {
  await commandNodes(howdah, "start", [4]);
  const [, voter] = (await shop.healthy()).filter(({ site }) => site === "z1");
  await commandNodes(howdah, "stop", [voter.index]);
  const accepted = await howdah.admin("POST", `${SHOP}/flip`, { body: {} });
  await shop.crashAt(accepted, "Moving the voters");

  const { state, description } = await shop.outcome(accepted);
  expect(state, description).toBe("succeeded");
  await expectStopped([voter.index]);
  await commandNodes(howdah, "start", [voter.index]);
  await shop.expectNothingLost();
  await expectPrimarySite(shop, "z2");
});
