// A cluster on hosts that are 2 ms apart: how soon it serves, and how long writes pause in a drain and a power cut.

import { eventually, type Howdah } from "../../test/harness/index.ts";
import { Fleet } from "../../test/hosts/fleet.ts";
import { canBootHosts } from "../../test/hosts/rack.ts";
import type { Options } from "../benchmark.ts";
import { formatAmount, progress, type Result } from "../report.ts";

/** On each host's cable, so a packet from one host to another takes twice that. */
const DELAY_MS = 1;

export async function hosts(_howdah: Howdah, { rounds }: Options): Promise<Result[]> {
  if (!canBootHosts) throw new Error("Booting hosts needs root.");
  const firstWrites = { blank: await secondsToFirstWrite("blank"), prepared: await secondsToFirstWrite("prepared") };
  const { switchover, drain, powerCut } = await writeGaps(rounds);
  const baseline = { name: "switchover", samples: switchover };
  const atMost = (limit: number): Result["targets"] => [{ on: "figure", is: "at most", limit }];
  return [
    {
      what: "Three blank hosts to the first write",
      unit: "s",
      samples: [firstWrites.blank],
      baseline: { name: "packages installed", samples: [firstWrites.prepared] },
      targets: atMost(60),
    },
    { what: "Write gap in a drain of the primary's host", unit: "s", samples: drain, baseline, targets: atMost(1) },
    { what: "Write gap when that host loses power", unit: "s", samples: powerCut, baseline, targets: atMost(5) },
  ];
}

/** The hosts are added one after the other, as by hand. Their packages come from a folder, so nothing is downloaded. */
async function secondsToFirstWrite(image: string): Promise<number> {
  const fleet = await Fleet.start(["a", "b", "c"], { image, delayMs: DELAY_MS, backups: true });
  try {
    const startedAtMs = performance.now();
    for (const name of ["a", "b", "c"]) await fleet.add(name);
    await (await fleet.create("shop")).write();
    const seconds = (performance.now() - startedAtMs) / 1000;
    progress(`  ${image} hosts: ${formatAmount(seconds, "s")}`);
    return seconds;
  } finally {
    await fleet.dispose();
  }
}

async function writeGaps(rounds: number): Promise<Record<"switchover" | "drain" | "powerCut", number[]>> {
  const config = ({ spareAddress }: { spareAddress: string }): object => ({ virtual_ip: spareAddress });
  const fleet = await Fleet.start(["a", "b", "c", "d"], { delayMs: DELAY_MS, config });
  const gaps = { switchover: [] as number[], drain: [] as number[], powerCut: [] as number[] };
  try {
    await fleet.add("a", "b", "c", "d");
    const app = await fleet.create("shop");
    const gapIn = async (work: () => Promise<unknown>): Promise<number> =>
      (await app.whileWriting(work)).longestGapMs / 1000;
    for (let round = 1; round <= rounds; round++) {
      gaps.switchover.push(await gapIn(() => fleet.howdah.succeed("switchover", "shop")));
      const { name } = fleet.machineOf((await fleet.healthy("shop"))[0]);
      gaps.drain.push(await gapIn(() => fleet.howdah.succeed("host", "drain", name)));
      await fleet.howdah.succeed("host", "undrain", name);
      // The worst case: the host has the virtual IP address too.
      const machine = await withPrimaryAndAddress(fleet);
      gaps.powerCut.push(await gapIn(() => machine.powerOff()));
      await machine.powerOn();
      await fleet.inReach(machine.name);
      await fleet.healthy("shop");
      const latest = Object.entries(gaps).map(([event, all]) => `${event} ${formatAmount(all.at(-1) ?? 0, "s")}`);
      progress(`  round ${round}: ${latest.join(", ")}`);
    }
    return gaps;
  } finally {
    await fleet.dispose();
  }
}

/** Stops keepalived on the other hosts until the primary's has the address. */
async function withPrimaryAndAddress(fleet: Fleet): Promise<ReturnType<Fleet["machineOf"]>> {
  const machine = fleet.machineOf((await fleet.healthy("shop"))[0]);
  const others = fleet.rack.machines.filter((each) => each !== machine);
  const command = (verb: string): Promise<unknown> =>
    Promise.all(others.map((each) => each.sh(`systemctl ${verb} howdah-virtual-ip`)));
  await command("stop");
  await eventually("the address to move", async () =>
    (await machine.sh("ip -o address")).includes(`${fleet.rack.spareAddress}/`),
  );
  await command("start");
  return machine;
}
