// The life of three hosts, in short. Each case leaves them as the next needs them.
import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment } from "../../packages/deployer/src/directors/local/deployment.ts";
import { alignDeployment } from "../../packages/deployer/src/directors/local/hosts/upkeep.ts";
import { eventually, runToEnd } from "../harness/index.ts";
import { Fleet, unitsOn } from "./fleet.ts";
import { canBootHosts } from "./rack.ts";

describe.skipIf(!canBootHosts)("hosts", () => {
  let fleet = null;
  let shop = null;
  beforeAll(async () => {
    fleet = await Fleet.start(["a", "b", "c", "d"]);
  });
  afterAll(() => fleet?.dispose());

  test("are added only with a key that the operator has named, and with a way to root", async () => {
    const { howdah } = fleet;
    const unpinned = fleet.addition("a").slice(0, -2);
    const refusals = await Promise.all([
      howdah.run(...unpinned),
      howdah.run(...unpinned, "--fingerprint", fleet.machine("b").fingerprint),
      howdah.run(...fleet.addition("a", { user: "guest" })),
      howdah.run(...fleet.addition("a"), "--identity", await howdah.writeFile("empty.key", "")),
    ]);
    expect(refusals.map(({ stderr }) => stderr)).toEqual([
      expect.stringContaining(`--fingerprint ${fleet.machine("a").fingerprint}`),
      expect.stringContaining("has no SSH host key with the fingerprint"),
      expect.stringContaining("guest cannot become root without a password"),
      expect.stringContaining("The identity is no private SSH key"),
    ]);
    expect(await fleet.json("host", "list")).toEqual([]);

    const pasted = await howdah.writeFile(
      "pasted.key",
      (await readFile(fleet.rack.identity, "utf8")).replaceAll("\n", " \r\n"),
    );
    await Promise.all([
      fleet.add("a"),
      howdah.succeed(...fleet.addition("b", { user: "admin", zone: "z2" }), "--identity", pasted),
    ]);
    expect((await fleet.json("host", "list")).toSorted((x, y) => x.name.localeCompare(y.name))).toMatchObject([
      { name: "a", address: fleet.machine("a").address, zone: "z1", state: "ready", nodes: [] },
      { name: "b", address: fleet.machine("b").address, zone: "z2", state: "ready", nodes: [] },
    ]);
  });

  test("refuse a cluster while they are too few, and say how many are missing", async () => {
    const { code, stderr } = await fleet.howdah.run("create", "shop", "--plan", "cluster");
    expect([code, stderr]).toEqual([1, expect.stringContaining("needs 1 more host,")]);
    expect(await fleet.json("list")).toEqual([]);
  });

  test("each take one node, under its instance's user and limits, with no secret in the open", async () => {
    await fleet.add("c");
    shop = await fleet.create("shop");
    const nodes = await fleet.healthy("shop");
    expect(nodes.map((node) => fleet.machineOf(node).name).sort()).toEqual(["a", "b", "c"]);

    const [primary] = nodes;
    const machine = fleet.machineOf(primary);
    const unit = (await unitsOn(machine)).find((name) => name.includes(primary.id));
    const user = await machine.sh('stat -c %U "/proc/$1"', String(primary.postgres_pid));
    expect(user).toMatch(/^howdah-[0-9a-f]{16}$/);
    expect(await machine.sh('systemctl show --property=MemoryMax --value "$1"', unit)).toBe(String(2 ** 30));
    const { properties } = JSON.parse(await machine.sh("cat /var/lib/howdah-host/deployments/*/pg*/vm/config.json"));
    const seen =
      await machine.sh(`runuser -u guest -- sh -c '{ cat /proc/*/cmdline /proc/*/environ /etc/systemd/system/howdah-*
      systemctl show "howdah-*"; cat "$@"; } 2>/dev/null || true' sh $(find /var/lib/howdah-host/deployments -type f -size -100k)`);
    expect(seen).toContain("agent.mjs");
    expect(seen).not.toContain(properties.postgresql.replication_password);
    expect(seen).not.toContain(properties["postgresql-info-webservice"].password);
  });

  test("serve through the loss of the first in the uri, and come back after a power cut with no control plane", async () => {
    await fleet.howdah.kill();
    const first = fleet.machineOf(shop.credentials);
    await shop.whileWriting(() => first.powerOff());
    const viaLibpq = await runToEnd("psql", [shop.credentials.uri, "-XAtc", "select count(*) > 0 from orders"]);
    expect(viaLibpq).toMatchObject({ code: 0, stdout: "t\n" });

    const hosts = ["a", "b", "c"].map((name) => fleet.machine(name));
    await shop.whileWriting(async () => {
      await Promise.all(hosts.map((machine) => machine.powerOff()));
      await Promise.all(hosts.map((machine) => machine.powerOn()));
    });
    await fleet.howdah.up();
    await fleet.healthy("shop");
  });

  test("are drained under writes", async () => {
    const { howdah } = fleet;
    const { name } = fleet.machineOf((await fleet.healthy("shop"))[0]);
    expect((await howdah.run("host", "drain", name)).stderr).toContain("needs 1 more host,");
    expect((await howdah.run("host", "remove", name)).stderr).toContain(`${name} has 1 node.`);
    expect(await fleet.stateOf(name)).toBe("ready");
    await fleet.add("d");

    await shop.whileWriting(() => howdah.succeed("host", "drain", name));

    expect(await fleet.stateOf(name)).toBe("drained");
    const nodes = await fleet.healthy("shop");
    expect(nodes.map((node) => fleet.machineOf(node).name)).not.toContain(name);
    // The successor had its vote from the old primary, so the cluster was never a voter short.
    const decisions = await fleet.machineOf(nodes[0]).sh('cat "$1/../../logs/decisions.jsonl"', nodes[0].data_dir);
    expect(decisions).toMatch(/Removing \S+ from the voters/);
    expect(decisions).not.toContain(`Making ${nodes.find((node) => fleet.machineOf(node).name === "d").id} a voter`);
    expect(await fleet.machine(name).sh("ls /var/lib/howdah-host/deployments/*")).toBe("router");
    await howdah.succeed("host", "undrain", name);
  });

  test("are replaced when lost, and cleaned up when they return", async () => {
    const lost = fleet.machineOf((await fleet.healthy("shop"))[0]);
    await shop.whileWriting(async () => {
      await lost.powerOff();
      await eventually("the loss to show", async () => (await fleet.stateOf(lost.name)) === "unreachable");
      await fleet.howdah.succeed("host", "remove", lost.name, "--lost");
    });
    expect((await fleet.healthy("shop")).map(({ host }) => host)).not.toContain(lost.address);
    expect(await fleet.stateOf(lost.name)).toBeUndefined();

    await shop.whileWriting(async () => {
      await lost.powerOn();
      await eventually("its files to go", async () => (await lost.sh("ls /var/lib")).includes("howdah-host") === false);
    });
    expect(await unitsOn(lost)).toEqual([]);
  });

  test("keep nothing of a deleted instance, even if a worker was bringing them up to date", async () => {
    const folder = await fleet.deploymentFolder();
    const deployment = new Deployment({ folder: join(folder, "../.."), user: null }, basename(folder));
    const before = await deployment.read();

    await fleet.howdah.succeed("delete", "shop", "--force");
    // As in the last moment of the delete, when only the record is left.
    await fleet.howdah.kill();
    await deployment.create({ ...before, deleting: true });
    for (const { host } of before.nodes) await alignDeployment(deployment, before, host);

    for (const machine of fleet.rack.machines) {
      const traces =
        "grep howdah /etc/passwd; ls /etc/systemd/system | grep howdah; ls /var/lib/howdah-host/deployments";
      expect([await unitsOn(machine), await machine.sh(`set +e; ${traces}; true`)]).toEqual([[], ""]);
    }
  });
});
