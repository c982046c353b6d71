import { fileURLToPath } from "node:url";
import { type Howdah, runToEnd } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import type { Result } from "../report.ts";

const HOWDAH = fileURLToPath(new URL("../../bin/howdah", import.meta.url));
const RUNS_PER_ROUND = 5;

export async function help(_: Howdah, { rounds }: Options): Promise<Result[]> {
  const samples: number[] = [];
  const baseline = { name: "bare Node.js", samples: [] as number[] };
  const extra: number[] = [];
  for (let run = 0; run < rounds * RUNS_PER_ROUND; run++) {
    const [ours, bare] = [await msToRun(HOWDAH, "--help"), await msToRun("--eval", "0")];
    samples.push(ours);
    baseline.samples.push(bare);
    extra.push(ours - bare);
  }
  return [
    { what: "howdah --help", unit: "ms", samples, baseline, targets: [] },
    {
      what: "Its time beyond that",
      unit: "ms",
      samples: extra,
      targets: [{ on: "figure", is: "at most", limit: 150 }],
    },
  ];
}

async function msToRun(...args: string[]): Promise<number> {
  const startMs = performance.now();
  const { code, stderr } = await runToEnd(process.execPath, args);
  if (code !== 0) throw new Error(`node ${args.join(" ")} failed: ${stderr}`);
  return performance.now() - startMs;
}
