import { expect, it } from "vitest";
import { progressOf } from "./progress.ts";

const members = [{ id: "a" }, { id: "b" }, { id: "c" }];
const operation = (state, last) => ({
  type: "update",
  state,
  created_at: "2031-01-31T12:00:00Z",
  finished_at: state === "in progress" ? null : "2031-01-31T12:00:09Z",
  nodes: [
    { id: "c", action: "restart", detail: "(1 of 3)", state: "succeeded" },
    { id: "b", action: "restart", detail: "(2 of 3)", state: last },
  ],
});

it("keeps the nodes in their places while it goes through them", () => {
  const { nodes, percent } = progressOf(operation("in progress", "in progress"), members);
  expect(nodes.map(({ label }) => label)).toEqual(["Waiting", "Restarting (2 of 3)", "Done"]);
  expect(percent).toBe(50);
});

it("leaves no node waiting after a failure", () => {
  const { nodes, took } = progressOf(operation("failed", "failed"), members);
  expect(nodes.map(({ label }) => label)).toEqual(["Not touched", "Failed", "Done"]);
  expect(took).toBe("9 s");
});
