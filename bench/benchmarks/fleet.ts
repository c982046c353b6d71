import { setTimeout as sleep } from "node:timers/promises";
import { fleetPage } from "../../packages/contracts/src/index.ts";
import { copyInstance } from "../../test/errands/copies.ts";
import { controlUrl, type Howdah } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { progress, type Result } from "../report.ts";
import { uploadNewerStemcell } from "../updates/errand.ts";
import { watchCpu } from "../usage.ts";

const SIZE = 10_000;
const KINDS = 100;
const IDLE_S = 10;

/** Each with the number of instances that it has to match. */
const QUERIES: [what: string, query: string, matches: number][] = [
  ["The first page", "", SIZE],
  ["The last page", `page=${SIZE}`, SIZE],
  ["A search", "search=COPY-777", 11],
  ["Three filters", "drift=stemcell&blocked=false&plan=cluster&sort=newest", SIZE],
];

export async function fleet(howdah: Howdah, { rounds }: Options): Promise<Result[]> {
  const pid = (await howdah.up()).child.pid ?? 0;
  await howdah.succeed("create", "model", "--plan", "cluster", "-c", '{"work_mem": "7777kB"}');
  // Or the first backup would go on looking for a primary, and the control plane would not be idle.
  await howdah.succeed("backup", "create", "model");
  // The nodes are not needed, and would take their share of the cores.
  for (const node of ["2", "1", "0"]) await howdah.succeed("node", "stop", "model", node);
  const idleAlone = await idlePercent(pid);
  await copyInstance(await controlUrl(howdah), "model", {
    from: 1,
    to: SIZE - 1,
    vary: { text: "7777kB", kinds: KINDS },
  });
  const idle = await idlePercent(pid);

  const ask = async (query: string, expected: number): Promise<void> => {
    const { matches } = fleetPage.parse((await howdah.admin("GET", `/admin/fleet?${query}`)).body);
    if (matches !== expected) throw new Error(`?${query} matches ${matches} instances instead of ${expected}.`);
  };
  const [scans, afterUpload]: [number[], number[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    await uploadNewerStemcell(howdah);
    scans.push(await timeMs(() => howdah.admin("GET", "/admin/drift")));
    afterUpload.push(await timeMs(() => ask("drift=stemcell", SIZE)));
  }

  const baseline = { name: "a scan for drift", samples: scans };
  const results: Result[] = [];
  for (const [what, query, matches] of QUERIES) {
    const samples: number[] = [];
    for (let round = 0; round < rounds; round++) samples.push(await timeMs(() => ask(query, matches)));
    results.push({ what, unit: "ms", samples, baseline, targets: [{ on: "ratio", is: "at most", limit: 0.25 }] });
  }
  return [
    ...results,
    {
      what: "The first page after an upload",
      unit: "ms",
      samples: afterUpload,
      baseline,
      targets: [{ on: "ratio", is: "at most", limit: 3 }],
    },
    {
      what: "CPU of the control plane while nobody looks",
      unit: "%",
      samples: [idle],
      baseline: { name: "1 instance", samples: [idleAlone] },
      targets: [{ on: "ratio", is: "at most", limit: 1.5 }],
    },
  ];
}

async function timeMs(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function idlePercent(pid: number): Promise<number> {
  progress(`  watching the idle control plane for ${IDLE_S} s`);
  const cpuSeconds = watchCpu(pid);
  await sleep(IDLE_S * 1000);
  return (100 * cpuSeconds()) / IDLE_S;
}
