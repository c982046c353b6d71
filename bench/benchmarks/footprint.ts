import { setTimeout as sleep } from "node:timers/promises";
import type { Howdah } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { progress, type Result } from "../report.ts";
import { startHowdahCluster } from "../systems/howdah.ts";
import { startPatroni } from "../systems/patroni.ts";
import { residentMiB, watchCpu } from "../usage.ts";

const SETTLE_S = 15;

interface Cost {
  mib: number;
  percent: number;
}

export async function footprint(howdah: Howdah, { seconds = 30 }: Options): Promise<Result[]> {
  const [cluster, patroni] = await Promise.all([startHowdahCluster(howdah), startPatroni(howdah.scratch)]);
  const [ours, theirs] = await Promise.all([cluster.settle(), patroni.settle()]);
  progress(`  settling for ${SETTLE_S} s, then watching for ${seconds} s`);
  await sleep(SETTLE_S * 1000);

  const etcd = Promise.all(patroni.etcd.map(({ pid }) => watch(pid, seconds)));
  const rows = (["primary", "standby"] as const).map(async (role): Promise<Result[]> => {
    const [agent, rival, members] = await Promise.all([
      watch(ours[role].agentPid, seconds),
      watch(theirs[role].agentPid, seconds),
      etcd,
    ]);
    const compare = (cost: keyof Cost): Pick<Result, "samples" | "baseline"> => ({
      samples: [agent[cost]],
      baseline: { name: "Patroni + etcd", samples: members.map((member) => rival[cost] + member[cost]) },
    });
    return [
      { what: `Memory, ${role}`, unit: "MiB", ...compare("mib"), targets: [{ on: "ratio", is: "under", limit: 1 }] },
      { what: `CPU, ${role}`, unit: "%", ...compare("percent"), targets: [{ on: "figure", is: "under", limit: 1 }] },
    ];
  });
  return (await Promise.all(rows)).flat();
}

/** The highest resident size seen, looking once a second, and the share of one core. */
async function watch(pid: number, seconds: number): Promise<Cost> {
  const start = performance.now();
  const cpuSeconds = watchCpu(pid);
  let mib = 0;
  for (let second = 0; second < seconds; second++) {
    await sleep(1000);
    mib = Math.max(mib, residentMiB(pid));
  }
  return { mib, percent: (100 * cpuSeconds()) / ((performance.now() - start) / 1000) };
}
