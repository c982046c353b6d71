import { availableParallelism } from "node:os";
import type { Howdah } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { fillTables, runLoad } from "../pgbench.ts";
import { formatAmount, progress, type Result } from "../report.ts";
import { startHaproxy } from "../systems/haproxy.ts";
import { startHowdahCluster } from "../systems/howdah.ts";
import { watchCpu } from "../usage.ts";

const SELECT_ONLY = ["--select-only", "--client=8", `--jobs=${Math.min(8, availableParallelism())}`];
const WARM_UP_S = 2;

interface Relay {
  pid: number;
  uri: string;
}

interface Round {
  perSecond: number;
  cpuMicroseconds: number;
}

export async function router(howdah: Howdah, { rounds, seconds = 5 }: Options): Promise<Result[]> {
  const { scratch } = howdah;
  const cluster = await startHowdahCluster(howdah);
  await fillTables(scratch, cluster.uri, 1);
  const haproxy = await startHaproxy(scratch, (await cluster.settle()).primary.uri);
  const ownRouter = { pid: await findRouter(howdah), uri: cluster.uri };
  for (const proxy of [ownRouter, haproxy]) await measure(scratch, proxy, WARM_UP_S);

  const pairs: { ours: Round; theirs: Round }[] = [];
  for (let round = 1; round <= rounds; round++) {
    const ours = await measure(scratch, ownRouter, seconds);
    const theirs = await measure(scratch, haproxy, seconds);
    pairs.push({ ours, theirs });
    progress(
      `  round ${round}: router ${formatAmount(ours.perSecond)}, HAProxy ${formatAmount(theirs.perSecond, "tps")}`,
    );
  }
  const compare = (figure: keyof Round): Pick<Result, "samples" | "baseline"> => ({
    samples: pairs.map(({ ours }) => ours[figure]),
    baseline: { name: "HAProxy", samples: pairs.map(({ theirs }) => theirs[figure]) },
  });
  return [
    {
      what: "Select-only",
      unit: "tps",
      ...compare("perSecond"),
      targets: [{ on: "ratio", is: "at least", limit: 0.8 }],
    },
    { what: "Proxy's CPU per transaction", unit: "µs", ...compare("cpuMicroseconds"), targets: [] },
  ];
}

async function measure(scratch: string, { pid, uri }: Relay, seconds: number): Promise<Round> {
  const cpuSeconds = watchCpu(pid);
  const { transactions, perSecond, failures, complaints } = await runLoad(scratch, uri, seconds, SELECT_ONLY);
  if (failures > 0 || transactions === 0) throw new Error(`pgbench failed: ${complaints}`);
  return { perSecond, cpuMicroseconds: (cpuSeconds() * 1e6) / transactions };
}

async function findRouter(howdah: Howdah): Promise<number> {
  const found = (await howdah.processes()).find(({ command }) => command.includes("/router/"));
  return found?.pid ?? Promise.reject(new Error("The instance's router does not run."));
}
