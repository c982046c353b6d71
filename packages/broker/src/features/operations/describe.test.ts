import { nodeProgress } from "@howdah/contracts";
import { expect, test } from "vitest";
import { progressByNode } from "./describe.ts";

const STEPS = [
  { text: "Updating the router" },
  nodeProgress("restart", "pg-1", "(1 of 3)"),
  nodeProgress("switch-over", "pg-0"),
];

test.each(["in progress", "failed", "succeeded"] as const)("only the latest node shares the state %s", (state) => {
  expect(progressByNode(STEPS, state)).toEqual([
    { id: "pg-1", action: "restart", detail: "(1 of 3)", step: "Restarting node pg-1 (1 of 3)", state: "succeeded" },
    { id: "pg-0", action: "switch-over", step: "Switching over from pg-0", state },
  ]);
});

test("the steps of a rollback do not make the failed node look done", () => {
  const steps = [...STEPS, { step: "roll-back", text: "Undoing" }, nodeProgress("restart", "pg-1")];
  expect(progressByNode(steps, "in progress").map(({ state }) => state)).toEqual(["succeeded", "failed"]);
});

test("a sentence that only sounds like a node's step names no node", () => {
  expect(progressByNode([{ text: "Restarting node pg-1" }], "in progress")).toEqual([]);
});
