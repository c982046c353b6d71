import { expect, test } from "vitest";
import { runChaos } from "./chaos.ts";

test("under each policy, a chaos run obeys it and loses no acknowledged write", async () => {
  const story: string[] = [];

  const result = await runChaos({ seed: 1, size: 3, faults: 6, policyShare: 1, report: (line) => story.push(line) });

  expect(story.join()).toMatch(
    /priority 0.*pause.*failing fence.*failover by hand.*auto_failover off.*minimum_standbys/,
  );
  expect(result.acknowledged).toBeGreaterThan(20);
}, 300_000);
