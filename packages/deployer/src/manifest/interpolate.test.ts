import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { replaceOp } from "../templates/test-kit.ts";
import { interpolateFiles } from "./interpolate.ts";
import { fillVariables } from "./variables.ts";

const values = { text: "$&", port: 5432, on: true, tls: { names: ["a", "b"] }, nested: "((text))" };

test.each([
  ["((port))", 5432],
  ["(( port ))", 5432],
  ["((!tls))", values.tls],
  ["((text)):((port))", "$&:5432"],
  ["((tls.names.1))", "b"],
  ["((nested))", "((text))"],
  ["((unknown)) ((constructor))", "((unknown)) ((constructor))"],
  [{ "((text))": 1 }, { "$&": 1 }],
  [{ variables: [{ name: "port" }, { name: "other" }] }, { variables: [{ name: "other" }] }],
])("%j becomes %j", (document, expected) => {
  expect(fillVariables(document, values).document).toEqual(expected);
});

test.each([
  ["is ((on))", "only text and whole numbers"],
  ["((tls.ca))", 'asks for "ca"'],
])("%s is refused", (text, problem) => {
  expect(() => fillVariables(text, values)).toThrow(problem);
});

test("ops files come first, then vars files in order, then single variables", async () => {
  const folder = folderWith({
    "base.yml": "a: ((a))\nb: ((b))\nv: ((pg_version))\n",
    "ops.yml": replaceOp("/c?", "((c))"),
    "first.yml": "a: 1\nb: 1\nc: 1\n",
    "second.yml": "b: 2\nc: 2\n",
  });
  const [file, ops, ...varsFiles] = ["base", "ops", "first", "second"].map((name) => join(folder, `${name}.yml`));
  const result = await interpolateFiles({ file, opsFiles: [ops], varsFiles, vars: ["c=x=3", "pg_version=15.10"] });
  expect(result).toEqual({ a: 1, b: 2, c: "x=3", v: "15.10" });
  await expect(interpolateFiles({ file, vars: ["hunter2"] })).rejects.toThrow(/^Variable number 1 is not of the form/);
  await expect(interpolateFiles({ file, varsFiles: [ops] })).rejects.toThrow("ops.yml, line 1: a vars file must be");
  await expect(interpolateFiles({ file, opsFiles: [file] })).rejects.toThrow("base.yml, line 1: an ops file is a list");
});
