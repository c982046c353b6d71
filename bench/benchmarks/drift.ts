import { instanceDrift } from "../../packages/contracts/src/index.ts";
import { copyInstance } from "../../test/errands/copies.ts";
import { controlUrl, type Howdah } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { formatAmount, progress, type Result } from "../report.ts";
import { uploadNewerStemcell } from "../updates/errand.ts";
import { peakMiB } from "../usage.ts";

const [SMALL, LARGE] = [1000, 10_000];
/** Instances with the same plan and parameters share a rendering, so a fleet of copies of one would flatter. */
const KINDS = 100;

export async function drift(howdah: Howdah, { rounds }: Options): Promise<Result[]> {
  const { child } = await howdah.up();
  await howdah.succeed("create", "model", "--plan", "cluster", "-c", '{"work_mem": "7777kB"}');
  // The nodes are not needed, and would take their share of the cores.
  for (const node of ["2", "1", "0"]) await howdah.succeed("node", "stop", "model", node);
  await uploadNewerStemcell(howdah);
  const database = await controlUrl(howdah);

  const scan = async (from: number, size: number): Promise<number[]> => {
    await copyInstance(database, "model", { from, to: size - 1, vary: { text: "7777kB", kinds: KINDS } });
    const seconds: number[] = [];
    // The first scan warms the code up, and does not count.
    for (let round = 0; round <= rounds; round++) {
      const start = performance.now();
      const { body } = await howdah.admin("GET", "/admin/drift");
      seconds.push((performance.now() - start) / 1000);
      const exact = instanceDrift
        .array()
        .parse(body)
        .filter(({ available_updates }) => available_updates.map(({ type }) => type).join() === "stemcell");
      if (exact.length !== size) throw new Error(`${exact.length} of ${size} instances show the stemcell alone.`);
    }
    progress(`  ${size} instances: ${seconds.map((each) => formatAmount(each, "s")).join(", ")}`);
    return seconds.slice(1);
  };
  const small = await scan(1, SMALL);
  const large = await scan(SMALL, LARGE);
  return [
    {
      what: "Drift of 10,000 instances",
      unit: "s",
      samples: large,
      baseline: { name: "1,000 instances", samples: small },
      targets: [
        { on: "figure", is: "at most", limit: 2 },
        { on: "ratio", is: "at most", limit: 12 },
      ],
    },
    {
      what: "Peak memory of the control plane",
      unit: "MiB",
      samples: [peakMiB(child.pid ?? 0)],
      targets: [{ on: "figure", is: "at most", limit: 300 }],
    },
  ];
}
