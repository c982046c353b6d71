// npm run simulate -- [--seeds N] [--from N]   looks for a violation
// npm run simulate -- --seed N                 replays one run, with all that each node decided
// With --two-sites, either has six nodes in two sites, and flips them.
import { parseArgs } from "node:util";
import type { Sabotage } from "./cluster.ts";
import { simulate } from "./simulate.ts";

const { values } = parseArgs({
  options: {
    seed: { type: "string" },
    seeds: { type: "string", default: "10000" },
    from: { type: "string", default: "0" },
    sabotage: { type: "string" },
    "two-sites": { type: "boolean", default: false },
  },
});
const options = { twoSites: values["two-sites"], ...(values.sabotage && { sabotage: values.sabotage as Sabotage }) };

if (values.seed !== undefined) {
  const { trace, violation } = simulate(Number(values.seed), { ...options, trace: true });
  console.log(trace.join("\n"));
  process.exitCode = violation ? 1 : 0;
} else {
  const totals = { seeds: Number(values.seeds), violations: 0, writes: 0, terms: 0 };
  for (let seed = Number(values.from); seed < Number(values.from) + totals.seeds; seed++) {
    const { violation, acknowledgedWrites, terms } = simulate(seed, options);
    if (violation) console.log(`seed ${seed}: ${violation.message}`);
    totals.violations += Number(violation !== null);
    totals.writes += acknowledgedWrites;
    totals.terms += terms;
  }
  console.log(`${totals.seeds} seeds, ${totals.terms} terms, ${totals.writes} writes, ${totals.violations} violations`);
  process.exitCode = totals.violations > 0 ? 1 : 0;
}
