import { availableParallelism, cpus } from "node:os";
import type { Howdah } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { fillTables, runLoad } from "../pgbench.ts";
import { progress, type Result, type Target } from "../report.ts";
import { readStatus, startHowdahCluster } from "../systems/howdah.ts";

const NONE: Target[] = [{ on: "figure", is: "at most", limit: 0 }];
/** With the churn's, they stay within the default max_connections. */
const MOST_CLIENTS = 64;

export async function saturation(howdah: Howdah, { seconds = 600 }: Options): Promise<Result[]> {
  const { scratch } = howdah;
  const { uri, settle } = await startHowdahCluster(howdah);
  await fillTables(scratch, uri, 10);
  await settle();
  const clients = Math.min(16 * availableParallelism(), MOST_CLIENTS);
  const threads = Math.min(availableParallelism(), clients);
  const firstTerm = await highestTerm(howdah);

  progress(`  ${clients} clients, and 4 that connect for each transaction, for ${seconds} s`);
  const before = cpuTimes();
  const [steady, churn] = await Promise.all([
    runLoad(scratch, uri, seconds, [`--client=${clients}`, `--jobs=${threads}`]),
    runLoad(scratch, uri, seconds, ["--client=4", "--jobs=4", "--connect"]),
  ]);
  const after = cpuTimes();
  for (const { complaints } of [steady, churn]) if (complaints) progress(complaints);

  const busy = 100 * (1 - (after.idle - before.idle) / (after.all - before.all));
  return [
    { what: "New terms", unit: "", samples: [(await highestTerm(howdah)) - firstTerm], targets: NONE },
    { what: "Failed transactions", unit: "", samples: [steady.failures + churn.failures], targets: NONE },
    { what: "Cores busy", unit: "%", samples: [busy], targets: [] },
    { what: "Read-write", unit: "tps", samples: [steady.perSecond], targets: [] },
    { what: "New connections", unit: "per s", samples: [churn.perSecond], targets: [] },
  ];
}

/** A term never falls, so a look before and a look after miss no election. */
async function highestTerm(howdah: Howdah): Promise<number> {
  const terms = (await readStatus(howdah)).nodes.map(({ term }) => term);
  if (terms.includes(null)) throw new Error("A node does not answer, so its term is unknown.");
  return Math.max(...terms.map(Number));
}

function cpuTimes(): { idle: number; all: number } {
  const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
  const times = cpus().map((cpu) => cpu.times);
  return { idle: sum(times.map(({ idle }) => idle)), all: sum(times.flatMap((each) => Object.values(each))) };
}
