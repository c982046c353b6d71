// Moves that do not go through in one piece. Each case leaves the hosts as the next needs them.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { eventually } from "../harness/index.ts";
import { Fleet } from "./fleet.ts";
import { canBootHosts } from "./rack.ts";

const NODE = "/var/lib/howdah-host/deployments/*/pg*";

describe.skipIf(!canBootHosts)("a move", { timeout: 400_000 }, () => {
  let fleet = null;
  let shop = null;
  const giveUp = (name) => fleet.howdah.run("host", "remove", name, "--lost");
  const hostNames = async () => (await fleet.healthy("shop")).map((node) => fleet.machineOf(node).name).sort();
  const cutOff = (name, ...others) =>
    fleet.machine(name).drop(...others.map((other) => `ip saddr ${fleet.machine(other).address}`));
  const appears = (name, path) =>
    eventually(
      `${path} on ${name}`,
      async () => (await fleet.machine(name).sh(`ls -d ${path} || true`)) !== "",
      90_000,
    );

  beforeAll(async () => {
    fleet = await Fleet.start(["a", "b", "c", "d", "e", "f"]);
    await fleet.add("a", "b", "c");
    shop = await fleet.create("shop");
    await fleet.add("d");
  }, 400_000);
  afterAll(() => fleet?.dispose());

  test("that lacks a host for its second node has moved the first, and says what is missing", async () => {
    await fleet.machine("c").powerOff();
    expect((await fleet.howdah.run("host", "drain", "b")).stderr).toContain("every node that stays");

    const { code, stderr } = await giveUp("c");

    expect([code, stderr]).toEqual([1, expect.stringContaining("needs 1 more host")]);
    expect(await hostNames()).toEqual(["a", "b", "d"]);
  });

  test("uses a host that is added while it clones", async () => {
    await fleet.add("e");
    await cutOff("e", "b", "d");
    await fleet.machine("a").powerOff();
    const moving = giveUp("a");
    await appears("e", `${NODE}/logs/agent.log`);

    // This follows the same move to its end.
    const adding = fleet.howdah.run(...fleet.addition("f"));
    await eventually("f to be a host", async () => (await fleet.stateOf("f")) !== undefined, 60_000);
    await cutOff("e");

    for (const { code, stderr } of [await moving, await adding]) expect(code, stderr).toBe(0);
    expect(await hostNames()).toEqual(["d", "e", "f"]);
  });

  test("that is cut short by the loss of a majority lets no half-joined node elect a primary", async () => {
    const { howdah } = fleet;
    await howdah.succeed("host", "undrain", "b");
    await fleet.rack.boot("g");
    await fleet.add("g");
    await howdah.succeed("host", "drain", "g");
    await cutOff("b", "d", "e", "f");
    const draining = howdah.run("host", "drain", "d");
    await appears("b", `${NODE}/logs/agent.log`);
    await howdah.kill();
    await draining;
    await cutOff("b");
    await appears("b", `${NODE}/store/postgresql??/PG_VERSION`);
    await shop.write();
    await Promise.all(["d", "e"].map((name) => fleet.machine(name).powerOff()));
    // As if the operator had given both up before the move went on. Later, the move would have turned back.
    const file = join(howdah.dataDir, "director/hosts.json");
    const registry = JSON.parse(await readFile(file, "utf8"));
    for (const host of registry.hosts) {
      if (["d", "e"].includes(host.name)) host.lost = true;
      if (host.name === "g") delete host.drain;
    }
    await writeFile(file, JSON.stringify(registry));

    await howdah.up();
    await fleet.idle("shop");

    const { nodes, primary } = await fleet.json("status", "shop");
    const on = (name) => nodes.find((node) => fleet.machineOf(node).name === name);
    expect([primary, on("b").stopped, on("f").has_data]).toEqual([null, true, true]);
    await howdah.succeed("recover", "shop", "--node", on("f").id, "--accept-data-loss");
    expect(await hostNames()).toEqual(["b", "f", "g"]);
  });
});
