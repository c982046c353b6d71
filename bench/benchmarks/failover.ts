import { setTimeout as sleep } from "node:timers/promises";
import { countMissing, longestGapS, startWriter, TABLE } from "../../packages/cli/src/demo/writer.ts";
import { eventually, type Howdah, query } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { FAULTS, type Fault } from "../failover/faults.ts";
import { formatAmount, progress, type Result } from "../report.ts";
import type { Cluster } from "../systems/cluster.ts";
import { startHowdahCluster } from "../systems/howdah.ts";
import { startPatroni } from "../systems/patroni.ts";

/** Patroni's loop. A fault comes at a random moment of it, as a real one would. */
const PHASE_MS = 2000;
/** So many writes in a row show that the cluster is back, and not just for an instant. */
const STEADY_WRITES = 30;

interface Round {
  gapS: number;
  lost: number;
}

export async function failover(howdah: Howdah, { rounds }: Options): Promise<Result[]> {
  const [cluster, patroni] = await Promise.all([startHowdahCluster(howdah), startPatroni(howdah.scratch)]);
  for (const each of [cluster, patroni]) await query((await each.settle()).primary.uri, TABLE);

  const pairs: { fault: Fault; ours: Round; theirs: Round }[] = [];
  for (const fault of FAULTS) {
    for (let round = 1; round <= rounds; round++) {
      pairs.push({ fault, ours: await measure(cluster, fault), theirs: await measure(patroni, fault) });
    }
  }
  const gaps = FAULTS.map((fault): Result => {
    const own = pairs.filter((pair) => pair.fault === fault);
    return {
      what: fault.name,
      unit: "s",
      samples: own.map(({ ours }) => ours.gapS),
      baseline: { name: patroni.name, samples: own.map(({ theirs }) => theirs.gapS) },
      invertRatio: true,
      targets: [
        { on: "figure", is: "at most", limit: fault.targetS },
        { on: "ratio", is: "at least", limit: fault.timesShorter },
      ],
    };
  });
  const lost = (side: "ours" | "theirs"): number[] => [pairs.reduce((sum, pair) => sum + pair[side].lost, 0)];
  return [
    ...gaps,
    {
      what: "Acknowledged writes lost",
      unit: "",
      samples: lost("ours"),
      baseline: { name: patroni.name, samples: lost("theirs") },
      targets: [{ on: "figure", is: "at most", limit: 0 }],
    },
  ];
}

async function measure(cluster: Cluster, fault: Fault): Promise<Round> {
  const { primary } = await cluster.settle();
  const writer = startWriter(cluster.uris);
  const steadyWrites = (when: string): Promise<boolean> => {
    const enough = writer.acknowledged.length + STEADY_WRITES;
    return eventually(`${cluster.name} to take writes ${when}`, () => writer.acknowledged.length >= enough);
  };
  let heal: () => void;
  try {
    await steadyWrites("before the fault");
    await sleep(Math.random() * PHASE_MS);
    heal = await fault.strike(cluster, primary);
    await steadyWrites(`after the fault "${fault.name}"`);
  } finally {
    await writer.stop();
  }
  heal();
  const lost = await countMissing((await cluster.settle()).primary.uri, writer.acknowledged);
  const gapS = longestGapS(writer.acknowledged);
  const { length } = writer.acknowledged;
  progress(`  ${fault.name}, ${cluster.name}: ${formatAmount(gapS, "s")}, ${lost} of ${length} writes lost`);
  return { gapS, lost };
}
