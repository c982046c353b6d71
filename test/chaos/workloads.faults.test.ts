import { expect, test } from "vitest";
import { runChaos } from "./chaos.ts";
import { WORKLOADS } from "./workloads.ts";

test("under each workload, a chaos run keeps a primary and loses no acknowledged write", async () => {
  const story: string[] = [];
  const workloads = Object.keys(WORKLOADS);

  const run = runChaos({ seed: 2, size: 3, faults: 12, workloads, report: (line) => story.push(line) });
  const result = await run.catch((error) => {
    throw new Error(`${story.join("\n")}\n${error.message}`);
  });

  for (const name of workloads) expect(story.join("\n")).toContain(`under ${name}: `);
  expect(result.acknowledged).toBeGreaterThan(100);
}, 400_000);
