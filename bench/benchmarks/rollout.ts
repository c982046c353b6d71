import { TABLE } from "../../packages/cli/src/demo/writer.ts";
import { type Howdah, query } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import type { Result } from "../report.ts";
import { readStatus, startHowdahCluster } from "../systems/howdah.ts";
import { updateTheInstance, uploadNewerStemcell } from "../updates/errand.ts";
import { type Round, underWrites } from "../updates/under-writes.ts";

export async function rollout(howdah: Howdah, { rounds }: Options): Promise<Result[]> {
  const cluster = await startHowdahCluster(howdah);
  await query(cluster.uri, TABLE);
  const rollouts: Round[] = [];
  const switchovers: Round[] = [];
  for (let round = 1; round <= rounds; round++) {
    await cluster.settle();
    await uploadNewerStemcell(howdah);
    const before = await agentsOf(howdah);
    rollouts.push(await underWrites("rollout", cluster.uri, () => updateTheInstance(howdah)));
    if ((await agentsOf(howdah)).some((pid) => before.includes(pid))) throw new Error("A node was not recreated.");
    await cluster.settle();
    switchovers.push(await underWrites("switchover", cluster.uri, cluster.switchover));
  }
  const gaps = (all: Round[]): number[] => all.map(({ gapS }) => gapS);
  return [
    {
      what: "Longest write gap of all rounds",
      unit: "s",
      samples: [Math.max(...gaps(rollouts))],
      baseline: { name: "a switchover alone", samples: [Math.max(...gaps(switchovers))] },
      targets: [{ on: "figure", is: "at most", limit: 1 }],
    },
    {
      what: "Acknowledged writes lost",
      unit: "",
      samples: [rollouts.reduce((sum, { lost }) => sum + lost, 0)],
      targets: [{ on: "figure", is: "at most", limit: 0 }],
    },
    { what: "Length of a rollout", unit: "s", samples: rollouts.map(({ tookS }) => tookS), targets: [] },
  ];
}

async function agentsOf(howdah: Howdah): Promise<unknown[]> {
  return (await readStatus(howdah)).nodes.map(({ agent_pid }) => agent_pid);
}
