import { expect, test } from "vitest";
import { readParameters } from "./parameters.ts";

test("reads a JSON object", async () => {
  expect(await readParameters(' {"a": [1], "b": null}')).toEqual({ a: [1], b: null });
});

test.each([
  ["{work_mem: 1}", 'line 1, column 2: JSON cannot have "w" here'],
  ['{\n  "a": 1,\n}', 'line 3, column 1: JSON cannot have "}" here'],
  ['{\n  "a": 1\n  "b": 2}', "line 3, column 3: JSON cannot have a double quote here"],
  ['{"a": True}', 'line 1, column 7: JSON cannot have "T" here'],
  ['{"a": “b”}', "line 1, column 7: JSON cannot have the character U+201C here"],
  ['{"a": 1} x', 'line 1, column 10: JSON cannot have "x" here'],
  ['{"a": "b', "line 1, column 9: the JSON ends too early"],
  ["[1]", "not an object"],
  ['{"a": 1e999}', "too large a number"],
  [`{"a": ${"[".repeat(100)}${"]".repeat(100)}}`, "nested more than 100 levels"],
  ["", "neither a JSON object nor a file"],
])("refuses %j", async (argument, message) => {
  await expect(readParameters(argument)).rejects.toThrow(message);
});
