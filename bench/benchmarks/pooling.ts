import * as z from "zod";
import { eventually, type Howdah } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { fillTables, runLoad } from "../pgbench.ts";
import { formatAmount, progress, type Result } from "../report.ts";
import { INSTANCE, readStatus, startHowdahCluster } from "../systems/howdah.ts";
import { type LoadThrough, underPgbench } from "../updates/under-pgbench.ts";

const CLIENTS = 8;
const ARGS = [`--client=${CLIENTS}`];

interface Round {
  restart: LoadThrough;
  perSecond: number;
}

export async function pooling(howdah: Howdah, { rounds, seconds = 5 }: Options): Promise<Result[]> {
  const { scratch } = howdah;
  const cluster = await startHowdahCluster(howdah);
  const { uri } = cluster;
  await fillTables(scratch, uri, CLIENTS);
  const measure = async (name: string): Promise<Round> => {
    await howdah.succeed("update", INSTANCE, "-c", JSON.stringify({ pooling: name }));
    await cluster.settle();
    const { perSecond } = await runLoad(scratch, uri, seconds, ["--select-only", ...ARGS]);
    const restart = await underPgbench({ scratch, uri, args: ARGS }, () => restartAllNodes(howdah));
    const { failures, transactions, longestLatencyS } = restart;
    progress(
      `  ${name}: ${failures} failed, ${transactions} committed, at worst ${formatAmount(longestLatencyS, "s")}`,
    );
    return { restart, perSecond };
  };
  const pooled: Round[] = [];
  const plain: Round[] = [];
  for (let round = 1; round <= rounds; round++) {
    plain.push(await measure("none"));
    pooled.push(await measure("transaction"));
  }
  const total = (all: Round[], figure: "failures" | "lost" | "transactions"): number[] => [
    all.reduce((sum, { restart }) => sum + restart[figure], 0),
  ];
  const none = [{ on: "figure", is: "at most", limit: 0 }] as const;
  return [
    {
      what: "Failed transactions of all rounds",
      unit: "",
      samples: total(pooled, "failures"),
      baseline: { name: "without pooling", samples: total(plain, "failures") },
      targets: [...none],
    },
    {
      what: "Longest latency of all rounds",
      unit: "s",
      samples: [Math.max(...pooled.map(({ restart }) => restart.longestLatencyS))],
      targets: [{ on: "figure", is: "at most", limit: 1 }],
    },
    { what: "Committed transactions", unit: "", samples: total(pooled, "transactions"), targets: [] },
    { what: "Committed transactions lost", unit: "", samples: total(pooled, "lost"), targets: [...none] },
    {
      what: "Select-only",
      unit: "tps",
      samples: pooled.map(({ perSecond }) => perSecond),
      baseline: { name: "without pooling", samples: plain.map(({ perSecond }) => perSecond) },
      targets: [],
    },
  ];
}

/** A run that restarts nothing would pass every target. */
async function restartAllNodes(howdah: Howdah): Promise<void> {
  const postmasters = async (): Promise<unknown[]> => (await readStatus(howdah)).nodes.map((node) => node.postgres_pid);
  const before = await postmasters();
  const token = (await howdah.succeed("token", INSTANCE)).stdout.trim();
  const path = `/v1/instances/${INSTANCE}`;
  const { operation } = z
    .object({ operation: z.string() })
    .parse((await howdah.api(token, "POST", `${path}/restart`)).body);
  const hasEnded = async (): Promise<boolean> => {
    const { body } = await howdah.api(token, "GET", `${path}/operations/${operation}`);
    const { state, description } = z.object({ state: z.string(), description: z.string() }).parse(body);
    if (state === "failed") throw new Error(`The restart failed: ${description}`);
    return state === "succeeded";
  };
  await eventually("the restart", hasEnded, 300_000);
  if ((await postmasters()).some((pid) => before.includes(pid))) throw new Error("A node was not restarted.");
}
