// npm run chaos -- [--faults N] [--nodes 3|5|6] [--seed N] [--workloads NAME,...|none] [--no-consumer]
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { canPartition } from "../lab/index.ts";
import { runChaos } from "./chaos.ts";
import { WORKLOADS } from "./workloads.ts";

const { values } = parseArgs({
  options: {
    faults: { type: "string", default: "100" },
    nodes: { type: "string", default: "3" },
    "no-consumer": { type: "boolean" },
    seed: { type: "string", default: String(randomInt(1_000_000)) },
    workloads: { type: "string", default: Object.keys(WORKLOADS).join() },
  },
});
const [faults, size, seed] = [Number(values.faults), Number(values.nodes), Number(values.seed)];
const workloads = values.workloads === "none" ? [] : values.workloads.split(",");
const areKnown = workloads.every((name) => Object.hasOwn(WORKLOADS, name));
if (!(faults > 0) || ![3, 5, 6].includes(size) || !Number.isInteger(seed) || !areKnown) {
  console.error(
    "Usage: npm run chaos -- [--faults N] [--nodes 3|5|6] [--seed N] [--workloads NAME,...|none] [--no-consumer]",
  );
  console.error(`The workloads are ${Object.keys(WORKLOADS).join(", ")}.`);
  process.exit(2);
}

const interrupted = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => interrupted.abort());
console.log(`${faults} faults on ${size} nodes, seed ${seed}.`);
if (!canPartition) console.log("Leaving out partitions: network namespaces need root, iproute2 and nftables.");

const result = await runChaos({
  seed,
  size,
  faults,
  policyShare: 0.25,
  workloads,
  consumer: size !== 6 && !values["no-consumer"],
  signal: interrupted.signal,
  report: console.log,
});
console.log(
  `${result.faults} faults, up to term ${result.terms}: all ${result.acknowledged} promised ids are on every node.`,
);
if (result.streamed)
  console.log(`The consumer has read ${result.streamed} ids: every acknowledged one, and none that was lost.`);
