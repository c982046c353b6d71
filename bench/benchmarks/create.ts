import { rm } from "node:fs/promises";
import { join } from "node:path";
import { type Howdah, query } from "../../test/harness/index.ts";
import type { Options } from "../benchmark.ts";
import { formatAmount, progress, type Result } from "../report.ts";
import { stopEverythingIn } from "../scratch.ts";
import { findClusterPlan, provisionAndBind } from "../systems/howdah.ts";
import { SCRIPT_FOLDER, scriptCluster } from "../systems/plain-script.ts";
import { findPostgres } from "../systems/programs.ts";

export async function create(howdah: Howdah, { rounds }: Options): Promise<Result[]> {
  await howdah.up();
  const plan = await findClusterPlan(howdah);
  const { binDir } = await findPostgres();
  const scriptFolder = join(howdah.scratch, SCRIPT_FOLDER);
  const samples: number[] = [];
  const baseline = { name: "plain script", samples: [] as number[] };
  for (let round = 1; round <= rounds; round++) {
    const ours = await secondsToFirstWrite(() => provisionAndBind(howdah, `round-${round}`, plan));
    await howdah.succeed("delete", `round-${round}`);
    const theirs = await secondsToFirstWrite(() => scriptCluster(howdah.scratch, binDir));
    await stopEverythingIn(scriptFolder);
    await rm(scriptFolder, { recursive: true });
    samples.push(ours);
    baseline.samples.push(theirs);
    progress(`  round ${round}: Howdah ${formatAmount(ours, "s")}, plain script ${formatAmount(theirs, "s")}`);
  }
  return [
    {
      what: "PUT to first write",
      unit: "s",
      samples,
      baseline,
      targets: [
        { on: "figure", is: "at most", limit: 5 },
        { on: "ratio", is: "at most", limit: 2 },
      ],
    },
  ];
}

async function secondsToFirstWrite(makeCluster: () => Promise<string>): Promise<number> {
  const start = performance.now();
  await query(await makeCluster(), "create table first_write as select 1 as id");
  return (performance.now() - start) / 1000;
}
