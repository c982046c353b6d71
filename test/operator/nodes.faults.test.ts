// Switchover, node commands, history and status. Each test leaves the cluster healthy for the next.
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { instanceDrift, instanceHistory, interventionResult } from "../../packages/contracts/src/index.ts";
import { holdOperations } from "../broker/control-database.ts";
import { eventually, type Howdah, query, startHowdah } from "../harness/index.ts";
import { createShop, SHOP, type Shop } from "./shop.ts";

let howdah: Howdah;
let shop: Shop;

beforeAll(async () => {
  howdah = await startHowdah();
  shop = await createShop(howdah, "cluster");
});
afterAll(() => howdah?.dispose());

const failure = (code: number, cause: RegExp) => ({ code, stderr: expect.stringMatching(cause) });

test("switchover goes to the node that was named, or to any standby, and leaves the cluster healthy", async () => {
  const [old, , chosen] = await shop.healthy();
  await shop.whileWriting(async () => {
    const result = await howdah.json(interventionResult, "switchover", "shop", "--to", String(chosen.index));
    expect(result).toEqual({ node: chosen.id, former_primary: old.id, warnings: [] });
    expect(await shop.status()).toMatchObject({ healthy: true, primary: chosen.id, state: "provisioned" });

    expect((await howdah.succeed("switchover", "shop")).stdout).toContain(`Switched over from ${chosen.id} to `);
    expect((await shop.status()).primary).not.toBe(chosen.id);
  });
});

test("history merges the nodes' decisions by time", async () => {
  const nodes = await shop.healthy();
  const { decisions, unreachable } = await howdah.json(instanceHistory, "history", "shop");
  const times = decisions.map(({ at }) => at);
  expect(times).toEqual(times.toSorted());
  expect(new Set(decisions.map(({ node_id }) => node_id))).toEqual(new Set(nodes.map(({ id }) => id)));
  expect(unreachable).toEqual([]);

  const { stdout } = await howdah.succeed("history", "shop", nodes[0].id);
  expect(stdout).toMatch(new RegExp(`Z +${nodes[0].id} +\\d+ +Becoming a candidate in term ${nodes[0].term}`));
  expect(stdout).not.toMatch(new RegExp(`Z +${nodes[1].id}`));
});

test("an unfit target is refused with the cause, and the primary keeps serving", async () => {
  const [primary, lagging] = await shop.healthy();
  const switchTo = (node: string) => howdah.run("switchover", "shop", "--to", node);
  expect(await switchTo("7")).toMatchObject(failure(2, /no node "7"\. Its nodes are: 0 \(pg0-/));
  expect(await switchTo(primary.id)).toMatchObject(failure(1, /is the primary already/));
  expect((await howdah.admin("POST", `${SHOP}/switchover`, { body: { to: true } })).status).toBe(400);

  // A reader on the standby holds up the replay of the truncate, and so of all that follows it.
  await query(shop.uri, "create table ballast (filler text)");
  const reader = new pg.Client(shop.direct(lagging)).on("error", () => {});
  await reader.connect();
  try {
    await eventually("the table to reach the standby", () => reader.query("table ballast").catch(() => null));
    await reader.query("begin; table ballast");
    await query(
      shop.uri,
      "truncate ballast; insert into ballast select repeat('x', 1000) from generate_series(1, 20000)",
    );
    const lag = async () => (await shop.status()).nodes[lagging.index]?.lag_bytes ?? 0;
    await eventually("the standby to be behind", async () => (await lag()) > 17 * 2 ** 20);
    expect(await switchTo(lagging.id)).toMatchObject(
      failure(1, /16 MB behind the primary\. The primary keeps serving/),
    );
  } finally {
    await reader.end();
  }

  const { instance_id, nodes } = await shop.status();
  expect(nodes[primary.index]).toMatchObject({ mode: "master", blocked: false, term: primary.term });
  const polled = await howdah.osb("GET", `/v2/service_instances/${instance_id}/last_operation`);
  expect(polled.body).toMatchObject({ state: "succeeded" });
  await shop.expectNothingLost();
});

test("a switchover that is resumed after a crash does not switch over again", async () => {
  const [old] = await shop.healthy();
  const hold = await holdOperations(howdah);
  const accepted = await howdah.admin("POST", `${SHOP}/switchover`);
  await eventually("a new primary", async () => ![old.id, null].includes((await shop.status()).primary));
  const [successor] = await shop.healthy();
  expect((await howdah.admin("POST", `${SHOP}/nodes/0/stop`)).body).toMatchObject({ error: "ConcurrencyError" });
  await howdah.kill();
  await hold.release();
  await howdah.up();

  const { steps, result } = await shop.outcome(accepted);
  expect(steps).toContain("Resuming after an interruption");
  expect(result).toMatchObject({ former_primary: old.id, node: successor.id });
  expect((await shop.healthy())[0]).toMatchObject({ id: successor.id, term: successor.term });
});

test("a stopped primary hands over, and stays stopped across updates, down and up", async () => {
  const [old] = await shop.healthy();
  const { stderr } = await howdah.succeed("node", "stop", "shop", String(old.index));
  expect(stderr).toContain(`Switching over from ${old.id}`);
  expect(stderr).not.toContain("warning");
  await shop.write();
  expect(await howdah.run("switchover", "shop", "--to", old.id)).toMatchObject(failure(1, /is stopped/));
  expect((await howdah.succeed("history", "shop")).stderr).toContain(`${old.id} does not answer`);

  await howdah.succeed("update", "shop", "-c", '{"work_mem": "7MB"}');
  const restart = await howdah.run("update", "shop", "-c", '{"max_connections": 50}');
  expect(restart).toMatchObject(failure(1, /the majority needs all that run.*runs as before/));
  await howdah.succeed("down");
  await howdah.up();

  const { code, stdout } = await howdah.run("status", "shop");
  expect(code).toBe(1);
  expect(stdout).toMatch(new RegExp(`${old.id} +stopped`));
  expect((await howdah.processes()).filter(({ command }) => command.includes(old.id))).toEqual([]);

  await howdah.succeed("node", "start", "shop", old.id);
  await shop.expectNothingLost();
  expect(await query(shop.direct(old), "show work_mem")).toEqual([{ work_mem: "7MB" }]);
  expect((await howdah.run("status", "shop")).code).toBe(0);
});

test("stop obeys when it costs the majority, and every node command works without a primary", async () => {
  const [primary, first, second] = await shop.healthy();
  await howdah.succeed("node", "stop", "shop", first.id);
  expect(await howdah.succeed("node", "stop", "shop", second.id)).toMatchObject(failure(0, /warning: .*majority/));

  const isBlocked = async () => (await shop.status()).nodes[primary.index]?.blocked_reason?.includes("Only 1 of 3");
  await eventually("the primary to block itself", isBlocked);
  const { code, stdout } = await howdah.run("status", "shop");
  expect(code).toBe(1);
  expect(stdout).toMatch(new RegExp(`${primary.id} +primary \\(blocked\\) +${primary.term} +${primary.id} +\\w+/\\w+`));
  expect(stdout).toMatch(/is a blocked primary\. Only 1 of 3 nodes .* Start or reconnect .*howdah recover/);
  expect(await howdah.run("switchover", "shop")).toMatchObject(failure(1, /needs a primary/));
  const update = await howdah.admin("PATCH", SHOP, { body: { parameters: { work_mem: "8MB" } } });
  expect(update).toMatchObject({ status: 422, body: { error: "NodeStopped" } });

  await howdah.succeed("node", "recreate", "shop", primary.id);
  const recreated = (await shop.status()).nodes[primary.index];
  expect(recreated).toMatchObject({ mode: "standby", has_data: true });
  expect(recreated?.agent_pid).not.toBe(primary.agent_pid);
  expect(await howdah.succeed("node", "recreate", "shop", first.id)).toMatchObject(failure(0, /stays so/));
  await howdah.succeed("node", "stop", "shop", primary.id);

  await howdah.succeed("node", "start", "shop", first.id);
  const alone = await shop.status();
  expect(alone.primary).toBeNull();
  expect(alone.nodes.filter(({ mode }) => mode !== "unreachable")).toMatchObject([{ id: first.id }]);
  for (const { id } of [primary, second]) await howdah.succeed("node", "start", "shop", id);
  await shop.expectNothingLost();
});

test("recreate replaces a node's disposable part, and keeps its data and its deployed versions", async () => {
  const stemcell = { name: "howdah-host", operating_system: "host", version: "9000" };
  expect((await howdah.admin("POST", "/admin/stemcells", { body: stemcell })).status).toBe(201);
  const drift = await howdah.json(instanceDrift.array(), "drift");
  expect(drift).toHaveLength(1);
  const [old] = await shop.healthy();
  const [disposable, persistent] = ["../../vm/trace", "../trace"].map((path) => join(String(old.data_dir), path));
  for (const path of [disposable, persistent]) await writeFile(path, "");

  await shop.whileWriting(() => howdah.succeed("node", "recreate", "shop", old.id));

  expect([disposable, persistent].map(existsSync)).toEqual([false, true]);
  expect((await shop.status()).nodes[old.index]).toMatchObject({ id: old.id, mode: "standby" });
  expect(await howdah.json(instanceDrift.array(), "drift")).toEqual(drift);
  // The Director, too, still has this node on the old stemcell.
  expect((await howdah.succeed("update", "shop")).stderr).toContain(`Recreating node ${old.id}`);
});
