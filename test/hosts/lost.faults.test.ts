// Hosts that are given up as lost at the worst moments, and then return. Each case leaves the hosts as the next needs them.
import { readdir, readFile, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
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
    // What an attempt to add it leaves, if that fails at the last step.
    await fleet.machine("a").sh(`echo a-000000 >${HOST_FOLDER}/host-id`);

    expect((await fleet.howdah.succeed(...fleet.addition("a"))).stderr).toContain("a still had its nodes");

    expect(await nodeIds()).toEqual(before);
  });

  test("that is added again keeps its nodes, though the control plane dies before their records name its entry", async () => {
    const [before, folder] = [await nodeIds(), await fleet.deploymentFolder()];
    const [recordFile, hostsFile] = [join(folder, "deployment.json"), join(folder, "../../hosts.json")];
    const read = async (file) => JSON.parse(await readFile(file, "utf8"));
    await fleet.howdah.kill();
    const [record, registry] = [await read(recordFile), await read(hostsFile)];
    const node = record.nodes.find(({ host }) => host.name === "a");
    const entry = registry.hosts.find(({ id }) => id === node.host.id);
    node.host.id = "a-000000";
    registry.hosts.push({ ...entry, id: node.host.id, lost: true });
    entry.adopting = [{ deployment: basename(folder), node: node.id }];
    await Promise.all([writeFile(recordFile, JSON.stringify(record)), writeFile(hostsFile, JSON.stringify(registry))]);

    await fleet.howdah.up();
    await fleet.howdah.succeed("move", "shop");

    expect(await nodeIds()).toEqual(before);
    expect((await read(recordFile)).nodes.find(({ id }) => id === node.id).host.id).toBe(entry.id);
  });

  test("keeps the nodes that it has cloned since its volume was wiped, and is known by its disk again", async () => {
    const [before, machine] = [await nodeIds(), fleet.machine("a")];
    await machine.powerOff();
    await machine.wipeVolume();
    await machine.powerOn();
    await fleet.inReach("a");
    await fleet.healthy("shop");
    expect(await machine.sh(`cat ${HOST_FOLDER}/host-id`)).toMatch(/^a-/);
    await machine.powerOff();
    await giveUp("a");
    await machine.powerOn();

    await fleet.add("a");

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
    const nodes = await fleet.healthy("shop");
    for (const { id, index } of nodes)
      await fleet.howdah.succeed("node", "set-priority", "shop", id, String(10 + index));
    await loseInRestore(machine);
    // The others are not told of that node, which must not shift their priorities.
    const left = (await fleet.json("status", "shop")).nodes.filter((node) => fleet.machineOf(node) !== machine);
    expect(left.map(({ priority }) => priority)).toEqual(left.map(({ index }) => 10 + index));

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
