import fc from "fast-check";
import { expect, test } from "vitest";
import { parseYaml } from "../user-files/yaml.ts";
import { applyOperations, parseOpsFile } from "./ops-file.ts";

const yaml = (text: string) => parseYaml(text, "test");
const apply = (document: unknown, ...operations: object[]) =>
  applyOperations(document, parseOpsFile(JSON.stringify(operations), "ops.yml"));

test.each([
  ["{a: 1}", "", "x"],
  ["{a: {b: 1}}", "/a", "{a: x}"],
  ["{}", "/a?/b/c", "{a: {b: {c: x}}}"],
  ["{}", "/a?/-", "{a: [x]}"],
  ["{}", "/a?/k=v/b", "{a: [{k: v, b: x}]}"],
  ["{}", "/0?", "{'0': x}"],
  ["{}", "/a~1b~0~7~01?", "{'a/b~:~1': x}"],
  ["{'-': {a: 1}}", "/-/a", "{'-': {a: x}}"],
  ["[1, 2]", "/-1", "[1, x]"],
  ["[1, 2]", "/-", "[1, 2, x]"],
  ["[1, 2]", "/0:before", "[x, 1, 2]"],
  ["[1, 2]", "/0:next:after", "[1, 2, x]"],
  ["[1, 2]", "/0:prev", "[1, x]"],
  ["[{k: a=b}, 2]", "/k=a=b:after", "[{k: a=b}, x, 2]"],
  ["[{k: a}]", "/k=b?:before", "[{k: a}, x]"],
])("in %s, replacing %s gives %s", (before, path, after) => {
  expect(apply(yaml(before), { type: "replace", path, value: "x" })).toEqual(yaml(after));
});

test.each([
  ["{a: 1, b: 2}", "/a", "{b: 2}"],
  ["{a: 1}", "/b?/c", "{a: 1}"],
  ["[1, 2]", "/-2", "[2]"],
  ["[{k: a}, {k: b}]", "/k=a:next", "[{k: a}]"],
  ["[{k: a}]", "/k=b?", "[{k: a}]"],
  ["{a: &x {k: 1}, b: *x}", "/a/k", "{a: {}, b: {k: 1}}"],
])("in %s, removing %s gives %s", (before, path, after) => {
  expect(apply(yaml(before), { type: "remove", path })).toEqual(yaml(after));
});

const document = { a: 1, none: null, list: [{ k: "v", id: 1 }, { k: "v" }] };

test("tests that hold change nothing", () => {
  const tests = [
    { path: "/list/1", value: { k: "v" } },
    { path: "/b", absent: true },
    { path: "/list/2", absent: true },
  ];
  expect(apply(document, ...tests.map((rest) => ({ type: "test", ...rest })))).toEqual(document);
});

test.each([
  ["type: move, path: /a", "type: Invalid option"],
  ["type: replace, path: a, value: 1", "must start with /"],
  ["type: replace, path: /a, value: null", "needs a value"],
  ["type: replace, path: /b, value: 1", 'no key "b" (found: a, none, list)'],
  ["type: replace, path: /constructor/name, value: 1", 'no key "constructor"'],
  ["type: replace, path: /none/b, value: 1", "needs a map"],
  ["type: replace, path: /a/0, value: 1", "needs a list"],
  ["type: replace, path: '/b?/0', value: 1", "has no indexes"],
  ["type: replace, path: /list/2, value: 1", "has no item 2"],
  ["type: replace, path: '/list/k=v?', value: 1", "2 items have k=v"],
  ["type: replace, path: /list/id=1, value: 1", "no item has id=1"],
  ["type: replace, path: '/list/0:after/k', value: 1", "must end the path"],
  ["type: replace, path: '/list/0:up', value: 1", ":up is not one of"],
  ["type: replace, path: '/a:next', value: 1", "takes a modifier"],
  [`type: replace, path: '/b?${"/b".repeat(100)}', value: 1`, "more than 100 parts"],
  ["type: remove, path: /a, value: 1", "takes no value"],
  ["type: remove, path: ''", "something inside it"],
  ["type: remove, path: /list/-", "only replace takes"],
  ["type: test, path: /a", "needs a value, or absent"],
  ["type: test, path: /a, value: '1'", "a different one"],
  ["type: test, path: /a, absent: true", "not absent"],
  ["type: test, path: /b/c, absent: true", 'no key "b"'],
])("%s is refused with its line", (operation, problem) => {
  const attempt = () => applyOperations(document, parseOpsFile(`# note\n- {${operation}}`, "ops.yml"));
  expect(attempt).toThrow("ops.yml, line 2: ");
  expect(attempt).toThrow(problem);
});

test("any key can be set, tested and removed through its escaped path", () => {
  const key = fc.oneof(fc.string(), fc.constantFrom("__proto__", "~1", "a/b:c")).filter((text) => !text.includes("="));
  const check = (name: string) => {
    const path = `/${name.replaceAll("~", "~0").replaceAll("/", "~1").replaceAll(":", "~7")}?`;
    const changed = apply({}, { type: "replace", path, value: [1] }, { type: "test", path, value: [1] });
    expect(Object.entries(changed as object)).toEqual([[name, [1]]]);
    expect(Object.keys(apply(changed, { type: "remove", path }) as object)).toEqual([]);
  };
  fc.assert(fc.property(key, check), { seed: 3 });
});

test("any path applies or is refused, and leaves its input alone", () => {
  const piece = fc.constantFrom(..."/ / / a list none 0 -1 - ? k=v id=1 :next :before ~ __proto__".split(" "));
  const check = (type: string, pieces: string[]) => {
    const input = structuredClone(document);
    try {
      apply(input, { type, path: `/${pieces.join("")}`, ...(type !== "remove" && { value: 1 }) });
    } catch (error) {
      expect(error).toMatchObject({ kind: "invalid", code: "BadOpsFile" });
    }
    expect(input).toEqual(document);
  };
  const type = fc.constantFrom("replace", "remove", "test");
  fc.assert(fc.property(type, fc.array(piece, { maxLength: 6 }), check), { seed: 4, numRuns: 500 });
});
