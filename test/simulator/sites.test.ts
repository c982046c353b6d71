// A seed that fails here replays with: npm run simulate -- --two-sites --seed N
import { expect, test } from "vitest";
import { simulate } from "./simulate.ts";

const seeds = Array.from({ length: 100 }, (_, seed) => seed);

test("with two sites, only a forced flip loses a write, and the secondary site never votes or serves", () => {
  const outcomes = seeds.map((seed) => ({ seed, ...simulate(seed, { twoSites: true }) }));

  expect(outcomes.flatMap(({ seed, violation }) => (violation ? `seed ${seed}: ${violation.message}` : []))).toEqual(
    [],
  );
  expect(outcomes.filter(({ flips }) => flips?.lossless).length).toBeGreaterThan(seeds.length / 5);
  expect(outcomes.filter(({ flips }) => flips?.forced).length).toBeGreaterThan(seeds.length / 5);
  expect(outcomes.filter(({ copies }) => copies > 0).length).toBeGreaterThan(seeds.length / 10);
  expect(outcomes.filter(({ triedMajority }) => triedMajority).length).toBeGreaterThan(seeds.length / 10);
});

test.each([
  [
    "a node stands only in the epoch of its settings",
    "no-epochs",
    /secondary-serves|two-committers|two-leaders|lost-write/,
  ],
  ["a node with settings from before a reboot asks the other site first", "trust-old-settings", /returning-site/],
] as const)('without the rule "%s", the site that was left behind takes over again', (_, sabotage, kind) => {
  const breaks = (seed: number) => kind.test(simulate(seed, { twoSites: true, sabotage }).violation?.kind ?? "");

  expect(seeds.find(breaks)).toBeDefined();
});

test("it finds a returning node that rejoins without a copy of its lost writes", () => {
  const kindOf = (seed: number) => simulate(seed, { twoSites: true, sabotage: "no-copy" }).violation?.kind;

  expect(seeds.find((seed) => kindOf(seed) === "lost-writes-destroyed")).toBeDefined();
});
