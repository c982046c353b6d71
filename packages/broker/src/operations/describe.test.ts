import { expect, test } from "vitest";
import { nodeProgress } from "./describe.ts";

const STEPS = ["Updating the router", "Restarting node pg-1 (1 of 3)", "Switching over from pg-0"];

test.each(["in progress", "failed", "succeeded"] as const)("only the node in hand shares the state %s", (state) => {
  expect(nodeProgress(STEPS, state)).toEqual([
    { id: "pg-1", step: STEPS[1], state: "succeeded" },
    { id: "pg-0", step: STEPS[2], state },
  ]);
});

test("the steps of a rollback do not make the failed node look done", () => {
  const steps = [...STEPS, "Rolling back to what was deployed before", "Restarting node pg-1 (1 of 1)"];
  expect(nodeProgress(steps, "in progress").map(({ state }) => state)).toEqual(["succeeded", "failed"]);
});
