// Hosts beside the control plane's own machine: blank ones, and an instance that moves to them.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Fleet, unitsOn } from "./fleet.ts";
import { canBootHosts } from "./rack.ts";

describe.skipIf(!canBootHosts)("blank hosts", { timeout: 600_000 }, () => {
  let fleet = null;
  let shop = null;
  beforeAll(async () => {
    fleet = await Fleet.start(["a", "b", "c"], { image: "blank", backups: true });
    await fleet.create("hidden", "single");
    await fleet.howdah.kill("SIGTERM");
    await fleet.howdah.up({ config: { node_host: fleet.rack.address } });
    shop = await fleet.create("shop");
  });
  afterAll(() => fleet?.dispose());

  test("name a package that cannot be installed, and install it once it can", async () => {
    const machine = fleet.machine("a");
    await machine.sh("mv /etc/apt/sources.list /root");
    expect((await fleet.howdah.run(...fleet.addition("a"))).stderr).toMatch(/a lacks the package postgresql-\d+/);
    await machine.sh("mv /root/sources.list /etc/apt");

    await fleet.add("a", "b");

    expect(await machine.sh("pg_lsclusters --no-header; ss -Hltn 'sport != :22'")).toBe("");
  });

  test("are refused while another cannot reach them", async () => {
    await fleet.machine("c").drop(`ip saddr ${fleet.machine("b").address}`);
    expect((await fleet.howdah.run(...fleet.addition("c"))).stderr).toContain("b cannot reach c at");
    await fleet.machine("c").drop();
    await fleet.add("c");
  });

  test("take over an instance under writes, and its first uri keeps working", async () => {
    expect((await fleet.howdah.run("move", "hidden")).stderr).toContain(
      "listens at 127.0.0.1, which no host can reach",
    );
    await fleet.howdah.succeed("node", "set-priority", "shop", "2", "0");

    await fleet.howdah.succeed("backup", "create", "shop");

    await shop.whileWriting(() => fleet.howdah.succeed("move", "shop"));

    const nodes = await fleet.healthy("shop");
    expect(nodes.map((node) => fleet.machineOf(node).name).sort()).toEqual(["a", "b", "c"]);
    expect(nodes.find(({ index }) => index === 2).priority).toBe(0);
    const moved = Object.assign(await fleet.bind("shop"), { acknowledged: shop.acknowledged });
    // From the backup that was taken before the move, with WAL that was archived on both sides of it.
    const [{ now }] = await moved.sql("select now() + interval '1 ms' as now, pg_sleep(0.01)");
    const ids = await moved.ids();
    await moved.sql("insert into orders values (-1)");
    await fleet.howdah.succeed("backup", "restore", "shop", "--time", now.toISOString());
    expect(await moved.ids()).toEqual(ids);
    await fleet.howdah.succeed("down");
    expect(await moved.ids()).toEqual(expect.arrayContaining(shop.acknowledged));
    expect(await fleet.howdah.processes()).toEqual([]);
    expect(await unitsOn(fleet.machine("a"))).toHaveLength(2);
  });
});
