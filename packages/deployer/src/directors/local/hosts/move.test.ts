import { expect, test } from "vitest";
import { successorsWithData } from "./move.ts";

const judge = (status, { stopped = false, unfinished = ["pg3"] } = {}) =>
  successorsWithData([{ id: "pg3", stopped }], [{ node: { id: "pg3" }, status }], unfinished);

test("after a lost majority, a half-joined successor that is silent stops the move", () => {
  expect(() => judge(null)).toThrow("pg3 does not answer, and may have the latest writes");
  expect(judge(null, { stopped: true })).toEqual(["pg3"]);
  expect(judge(null, { unfinished: [] })).toEqual([]);
});

test("one that answers is stopped unless it is empty", () => {
  expect([judge({ has_data: true }), judge({ has_data: false })]).toEqual([["pg3"], []]);
});
