import { expect, test } from "vitest";
import { runChaos } from "./chaos.ts";

test("a short chaos run loses no acknowledged write", async () => {
  const story: string[] = [];

  const result = await runChaos({ seed: 3, size: 3, faults: 12, report: (line) => story.push(line) }).catch((error) => {
    throw new Error(`${story.join("\n")}\n${error.message}`);
  });

  expect(result.terms).toBeGreaterThan(2);
  expect(result.acknowledged).toBeGreaterThan(100);
}, 300_000);
