// A seed that fails here replays with: npm run simulate -- --seed N
import { expect, test } from "vitest";
import { simulate } from "./simulate.ts";

const SEEDS = 2000;
const BATCH = 250;

test.each(Array.from({ length: SEEDS / BATCH }, (_, batch) => batch * BATCH))(
  `${BATCH} seeds from %i lose no write, never have two committers, and end with a primary`,
  (first) => {
    const outcomes = Array.from({ length: BATCH }, (_, offset) => ({
      seed: first + offset,
      ...simulate(first + offset),
    }));

    expect(outcomes.flatMap(({ seed, violation }) => (violation ? `seed ${seed}: ${violation.message}` : []))).toEqual(
      [],
    );
    // A storm that caused no elections, or let nothing commit, would prove nothing.
    expect(outcomes.filter(({ terms }) => terms >= 3).length).toBeGreaterThan(BATCH / 2);
    expect(outcomes.filter(({ acknowledgedWrites }) => acknowledgedWrites >= 20).length).toBeGreaterThan(BATCH / 2);
    expect(outcomes.filter(({ triedMajority }) => triedMajority).length).toBeGreaterThan(BATCH / 3);
    expect(outcomes.filter(({ closedPromotions }) => closedPromotions > 0).length).toBeGreaterThan(BATCH / 50);
    expect(outcomes.filter(({ majorityHolds }) => majorityHolds > 0).length).toBeGreaterThan(BATCH / 10);
  },
);

test("a seed replays exactly", () => {
  const { trace } = simulate(7, { trace: true });

  expect(trace.length).toBeGreaterThan(50);
  expect(simulate(7, { trace: true }).trace).toEqual(trace);
  expect(simulate(9, { trace: true }).trace).not.toEqual(trace);
});

test.each([
  ["stop streaming before measuring", "keep-streaming"],
  ["rank by term first", "rank-by-lsn"],
  ["commit a marker before serving", "no-marker"],
  ["an empty node never votes", "empty-node-votes"],
] as const)('without the rule "%s", it finds a lost write', (_, sabotage) => {
  const seeds = Array.from({ length: SEEDS }, (_, seed) => seed);

  expect(seeds.find((seed) => simulate(seed, { sabotage }).violation?.kind === "lost-write")).toBeDefined();
});

test.each([
  ["priorities", "no-priorities", "barred-serves"],
  ["a pause", "no-pause", "unwanted-failover"],
  ["the fence", "no-fence", "unfenced"],
  ["a hold from before a reboot", "hold-in-memory", "commit-past-hold"],
] as const)("it finds agents that know nothing of %s", (_, sabotage, kind) => {
  const seeds = Array.from({ length: SEEDS }, (_, seed) => seed);

  expect(seeds.find((seed) => simulate(seed, { sabotage }).violation?.kind === kind)).toBeDefined();
});
