import { expect, test } from "vitest";
import { runChaos } from "./chaos.ts";

test("a short chaos run on two sites loses only what a forced flip gives up", async () => {
  const story: string[] = [];

  const result = await runChaos({ seed: 1, size: 6, faults: 6, report: (line) => story.push(line) }).catch((error) => {
    throw new Error(`${story.join("\n")}\n${error.message}`);
  });

  expect(story.join("\n")).toMatch(/loses power, forced flip[\s\S]*flip to z1/);
  expect(result.acknowledged).toBeGreaterThan(100);
}, 400_000);
