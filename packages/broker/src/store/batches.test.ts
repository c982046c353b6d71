import { expect, test } from "vitest";
import { inBatches } from "./batches.ts";

test("questions of one turn share a call, and one that comes during it gets the next", async () => {
  const calls = [];
  const late = [];
  const ask = inBatches(async (questions: string[]) => {
    calls.push([...questions]);
    if (calls.length === 1) late.push(ask("late"));
    return questions.map((question) => question.toUpperCase());
  });
  expect(await Promise.all(["a", "b", "a"].map(ask))).toEqual(["A", "B", "A"]);
  expect(await Promise.all(late)).toEqual(["LATE"]);
  expect(calls).toEqual([["a", "b", "a"], ["late"]]);
});

test("a failure reaches all of its batch, and no later one", async () => {
  const ask = inBatches(async (questions: string[]) =>
    questions.includes("bad") ? Promise.reject("down") : questions,
  );
  const reasons = (await Promise.allSettled(["good", "bad"].map(ask))).map(({ reason }) => reason);
  expect(reasons).toEqual(["down", "down"]);
  expect(await ask("good")).toBe("good");
});
