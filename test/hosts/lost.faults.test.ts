// Hosts that are given up as lost at the worst moments, and then return. Each case leaves the hosts as the next needs them.
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { eventually } from "../harness/index.ts";
import { Fleet } from "./fleet.ts";
import { canBootHosts } from "./rack.ts";

const HOST_FOLDER = "/var/lib/howdah-host";

describe.skipIf(!canBootHosts)("a lost host", { timeout: 400_000 }, () => {
  let fleet = null;
  let shop = null;
  const giveUp = (name) => fleet.howdah.run("host", "remove", name, "--lost");
  const nodeIds = async () => (await fleet.healthy("shop")).map(({ id }) => id).sort();
  const holdsItself = (machine) =>
    eventually("the old node to hold itself", async () =>
      (await machine.sh(`cat ${HOST_FOLDER}/deployments/*/pg*/logs/agent.log`)).includes(
        "has been replaced on another host",
      ),
    );
  const isCleanedUp = (machine) =>
    eventually("the clean-up", async () => (await machine.sh(`ls ${HOST_FOLDER}`)) === "kept");

  /** Cuts the machine's power while the restored data is on trial, and gives it up. There is no spare host. */
  async function loseInRestore(machine) {
    const folder = join(fleet.howdah.dataDir, "director/deployments");
    const stepOf = async (name) =>
      JSON.parse(await readFile(join(folder, name, "deployment.json"), "utf8")).restore?.step;
    const { id } = await fleet.json("backup", "create", "shop");
    await shop.write();
    const restoring = fleet.howdah.run("backup", "restore", "shop", id);
    await eventually("the trial", async () =>
      (await Promise.all((await readdir(folder)).map(stepOf))).includes("trial"),
    );
    await machine.powerOff();
    expect((await restoring).stderr).toContain(`${machine.name} is out of reach`);
    expect((await giveUp(machine.name)).stderr).toContain("needs 1 more host");
    await eventually("a primary", async () => (await fleet.json("status", "shop")).primary);
  }

  beforeAll(async () => {
    fleet = await Fleet.start(["a", "b", "c"], { backups: true });
    await fleet.add("a", "b", "c");
    shop = await fleet.create("shop");
  }, 400_000);
  afterAll(() => fleet?.dispose());

  test("that is added again before its nodes were replaced keeps them", async () => {
    const before = await nodeIds();
    await fleet.machine("a").powerOff();
    expect((await giveUp("a")).stderr).toContain("needs 1 more host");
    await fleet.machine("a").powerOn();

    expect((await fleet.howdah.succeed(...fleet.addition("a"))).stderr).toContain("a still had its nodes");

    expect(await nodeIds()).toEqual(before);
  });

  test("that is added again keeps another instance's only node, though one of its nodes has missed an undo", async () => {
    const solo = await fleet.create("solo", "single");
    const [[node], before] = [await fleet.healthy("solo"), await nodeIds()];
    const machine = fleet.machineOf(node);
    // So that the only node has nowhere to go.
    const others = ["a", "b", "c"].filter((name) => name !== machine.name);
    for (const name of others) await fleet.howdah.succeed("host", "drain", name, "--primaries-only");
    await loseInRestore(machine);
    await machine.powerOn();

    await solo.whileWriting(() => fleet.add(machine.name));

    expect((await fleet.healthy("solo")).map(({ id }) => id)).toEqual([node.id]);
    expect((await nodeIds()).filter((id) => before.includes(id))).toHaveLength(2);
    await shop.whileWriting(async () => {});
    await fleet.howdah.succeed("delete", "solo", "--force");
    for (const name of others) await fleet.howdah.succeed("host", "undrain", name);
    await machine.sh(`rm -r ${HOST_FOLDER}/kept`);
  });

  test("cannot bring back a restore that was undone without it, and keeps both sets of data", async () => {
    const machine = fleet.machine("a");
    await loseInRestore(machine);

    await shop.whileWriting(async () => {
      await machine.powerOn();
      await holdsItself(machine);
      await fleet.rack.boot("d");
      await fleet.add("d");
      await fleet.healthy("shop");
    });

    await isCleanedUp(machine);
    expect(await machine.sh(`ls ${HOST_FOLDER}/kept/*`)).toMatch(/before-restore.*postgresql\d+/s);
  });

  test("that takes the majority with it leaves the last node in place, also on a drained host", async () => {
    await fleet.rack.boot("e");
    await fleet.add("a", "e");
    await fleet.machine("b").powerOff();
    expect((await fleet.howdah.run("host", "drain", "d")).stderr).toContain("every node that stays");
    await shop.whileWriting(async () => {});
    const left = (await fleet.json("status", "shop")).nodes.find((node) => fleet.machineOf(node).name === "d");
    await fleet.machine("c").powerOff();
    await giveUp("b");
    expect((await giveUp("c")).stderr).toContain('Run "howdah recover"');

    await fleet.howdah.succeed("recover", "shop", "--node", left.id, "--accept-data-loss");

    await fleet.healthy("shop");
    expect(await (await fleet.bind("shop")).ids()).toEqual(expect.arrayContaining(shop.acknowledged));
  });

  test("hears that its only node was replaced, though on a host that it never knew", async () => {
    await fleet.howdah.succeed("delete", "shop", "--force");
    await fleet.create("solo", "single");
    const machine = fleet.machineOf((await fleet.healthy("solo"))[0]);
    await machine.powerOff();
    await fleet.howdah.succeed("host", "drain", machine.name === "a" ? "e" : "a");
    await fleet.rack.boot("f");
    await fleet.add("f");
    await giveUp(machine.name);
    expect((await fleet.json("status", "solo")).nodes.map((node) => fleet.machineOf(node).name)).toEqual(["f"]);
    await fleet.howdah.kill();

    await machine.powerOn();

    await holdsItself(machine);
    expect(await machine.sh("ps -eo comm")).not.toContain("postgres");
  });
});
