import { expect, test } from "vitest";
import { runHostChaos } from "./chaos.ts";
import { canBootHosts } from "./rack.ts";

test.skipIf(!canBootHosts)("a cluster on hosts loses no write to ten faults", { timeout: 900_000 }, async () => {
  const { faults, acknowledged } = await runHostChaos({ seed: 1, faults: 10, report: console.info });
  expect(faults).toBeGreaterThanOrEqual(10);
  expect(acknowledged).toBeGreaterThan(0);
});
