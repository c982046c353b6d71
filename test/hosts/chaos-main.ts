// npm run chaos:hosts -- [--faults N] [--seed N]
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { runHostChaos } from "./chaos.ts";
import { canBootHosts } from "./rack.ts";

const { values } = parseArgs({
  options: {
    faults: { type: "string", default: "200" },
    seed: { type: "string", default: String(randomInt(1_000_000)) },
  },
});
const [faults, seed] = [Number(values.faults), Number(values.seed)];
if (!(faults > 0) || !Number.isInteger(seed) || !canBootHosts) {
  console.error("Usage, as root: npm run chaos:hosts -- [--faults N] [--seed N]");
  process.exit(2);
}

const interrupted = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => interrupted.abort());
console.log(`${faults} faults on hosts, seed ${seed}.`);
const result = await runHostChaos({ seed, faults, signal: interrupted.signal, report: console.log });
console.log(`${result.faults} faults: all ${result.acknowledged} acknowledged writes are on every node.`);
