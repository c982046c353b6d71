import { expect, test } from "vitest";
import { runChaos } from "./chaos.ts";

test("under chaos, a consumer reads every acknowledged id, and none that is lost", async () => {
  const story = [];
  const options = { seed: 18, size: 3, faults: 20, consumer: true, report: (line) => story.push(line) };

  const result = await runChaos(options).catch((error) => {
    throw new Error(`${story.join("\n")}\n${error.message}`);
  });

  expect(result.terms).toBeGreaterThan(2);
  expect(result.streamed).toBeGreaterThan(100);
}, 600_000);
