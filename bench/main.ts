// npm run bench [-- NAME...] [--rounds N] [--seconds N] [--megabytes N] [--instances N] [--json]

import { parseArgs } from "node:util";
import * as z from "zod";
import { describeError, describeIssues } from "../packages/contracts/src/index.ts";
import type { Benchmark, Options } from "./benchmark.ts";
import { backup } from "./benchmarks/backup.ts";
import { boshRollout } from "./benchmarks/bosh-rollout.ts";
import { create } from "./benchmarks/create.ts";
import { drift } from "./benchmarks/drift.ts";
import { failover } from "./benchmarks/failover.ts";
import { fleet } from "./benchmarks/fleet.ts";
import { footprint } from "./benchmarks/footprint.ts";
import { help } from "./benchmarks/help.ts";
import { hosts } from "./benchmarks/hosts.ts";
import { importDatabase } from "./benchmarks/import.ts";
import { polling } from "./benchmarks/polling.ts";
import { pooling } from "./benchmarks/pooling.ts";
import { reload } from "./benchmarks/reload.ts";
import { rollout } from "./benchmarks/rollout.ts";
import { router } from "./benchmarks/router.ts";
import { saturation } from "./benchmarks/saturation.ts";
import { throughput } from "./benchmarks/throughput.ts";
import { upgrade } from "./benchmarks/upgrade.ts";
import { describeMachine } from "./machine.ts";
import { formatResults, isMet, progress, type Result, toJson } from "./report.ts";
import { withScratchHowdah } from "./scratch.ts";

const BENCHMARKS = {
  backup,
  "bosh-rollout": boshRollout,
  create,
  drift,
  failover,
  fleet,
  footprint,
  help,
  hosts,
  import: importDatabase,
  polling,
  pooling,
  reload,
  rollout,
  router,
  saturation,
  throughput,
  upgrade,
} satisfies Record<string, Benchmark>;
const benchmarkName = z.enum(Object.keys(BENCHMARKS) as (keyof typeof BENCHMARKS)[]);
const USAGE = `Usage: npm run bench -- [NAME...] [--rounds N] [--seconds N] [--megabytes N] [--instances N] [--json]

  NAME         ${benchmarkName.options.join(", ")}; by default all but saturation
  --rounds N   how many rounds each median is taken over (5; for import and upgrade 1)
  --seconds N  the length of footprint's watch (30), of a round of polling, pooling or router (5), of throughput (10) and of saturation (600)
  --instances N  the size of bosh-rollout's smaller fleet (1000)
  --megabytes N  the size of the database in backup and upgrade (1000), and in import (400, then 4000)
  --json       only JSON on standard output

Exit codes: 0 every target met, 1 one missed or a benchmark failed, 2 wrong usage.`;

const commandLine = z.object({
  names: z.array(benchmarkName),
  rounds: z.coerce.number().int().min(1).max(100).optional(),
  seconds: z.coerce.number().int().min(1).max(86_400).optional(),
  instances: z.coerce.number().int().min(2).max(10_000).optional(),
  megabytes: z.coerce.number().int().min(15).max(100_000).optional(),
  json: z.boolean().default(false),
  help: z.boolean().default(false),
});

async function main(): Promise<void> {
  const { names, json, help: showsUsage, rounds, ...sizes } = readCommandLine();
  if (showsUsage) return console.log(USAGE);
  const chosen = names.length > 0 ? new Set(names) : benchmarkName.exclude(["saturation"]).options;
  const machine = await describeMachine();
  if (!json) console.log(machine);
  const reports: object[] = [];
  for (const name of chosen) {
    // A round of imports or upgrades fills several databases anew.
    const options = { ...sizes, rounds: rounds ?? (name === "import" || name === "upgrade" ? 1 : 5) };
    const { results, error } = await attempt(name, options);
    if (error || !results.every(isMet)) process.exitCode = 1;
    reports.push({ name, rounds: options.rounds, results: results.map(toJson), error });
    if (!json) console.log(`\n${name}\n${error ? `  failed: ${error}` : formatResults(results)}`);
  }
  if (json) console.log(JSON.stringify({ machine, ...sizes, benchmarks: reports }, null, 2));
}

/** One benchmark's failure does not cost the figures of the others. */
async function attempt(
  name: keyof typeof BENCHMARKS,
  options: Options,
): Promise<{ results: Result[]; error: string | null }> {
  progress(`Running ${name}...`);
  try {
    return { results: await withScratchHowdah((howdah) => BENCHMARKS[name](howdah, options)), error: null };
  } catch (error) {
    return { results: [], error: describeError(error) };
  }
}

function readCommandLine(): z.infer<typeof commandLine> {
  try {
    const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
    const options = { rounds: text, seconds: text, megabytes: text, instances: text, json: flag, help: flag };
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    return commandLine.parse({ ...values, names: positionals });
  } catch (error) {
    console.error(`${error instanceof z.ZodError ? describeIssues(error) : describeError(error)}\n\n${USAGE}`);
    return process.exit(2);
  }
}

await main();
