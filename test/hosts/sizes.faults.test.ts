import { describe, expect, onTestFinished, test } from "vitest";
import { Fleet, unitsOn } from "./fleet.ts";
import { canBootHosts } from "./rack.ts";

const sizes = {
  modest: { memory_mb: 512, cpus: 0.5, disk_mb: 1024 },
  double: { memory_mb: 1024, cpus: 2, disk_mb: 2048 },
  immense: { memory_mb: 2 ** 24, cpus: 2, disk_mb: 2048 },
};

describe.skipIf(!canBootHosts)("on hosts", () => {
  test("a size is the unit's limits and the room that is reserved, and grows as far as the host has room", async () => {
    const fleet = await Fleet.start(["a"], { config: () => ({ sizes }) });
    onTestFinished(() => fleet.dispose());
    await fleet.add("a");
    const app = await fleet.create("shop", "single", { size: "modest" });
    const resize = (size) => fleet.howdah.run("update", "shop", "-c", JSON.stringify({ size }));
    const granted = async () => {
      const [node] = await fleet.healthy("shop");
      const machine = fleet.machine("a");
      const unit = (await unitsOn(machine)).find((name) => name.includes(node.id));
      const show = (name) => machine.sh('systemctl show --property="$1" --value "$2"', name, unit);
      const [{ memory_mb, disk_mb }] = await fleet.json("host", "list");
      const limits = [Number(await show("MemoryMax")) / 2 ** 20, await show("CPUQuotaPerSecUSec")];
      return { limits, reserved: [memory_mb.reserved, disk_mb.reserved] };
    };
    // The router's 64 MB are reserved too.
    expect(await granted()).toEqual({ limits: [512, "500ms"], reserved: [576, 1024] });

    expect(await resize("double")).toMatchObject({ code: 0 });
    expect(await resize("immense")).toMatchObject({ code: 1, stderr: expect.stringContaining("cannot grow") });
    expect(await granted()).toEqual({ limits: [1024, "2s"], reserved: [1088, 2048] });
    await app.sql("insert into orders values (1)");
  });
});
