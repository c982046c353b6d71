import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { decodeText, readUserFile } from "./read.ts";
import { parseYaml, stringifyYaml } from "./yaml.ts";

const utf16 = (text: string) => Buffer.from(text, "utf16le");

test.each([
  ["UTF-8 with a mark", Buffer.from("\uFEFFa: é\n")],
  ["CRLF", Buffer.from("a: é\r\n")],
  ["UTF-16", utf16("\uFEFFa: é\r\n")],
  ["UTF-16 without a mark", utf16("a: é\n")],
  ["big-endian UTF-16", utf16("\uFEFFa: é\n").swap16()],
])("%s reads like a clean file", (_, bytes) => {
  expect(decodeText(bytes, "f")).toBe("a: é\n");
});

test("a file that cannot be read says why", async () => {
  const folder = folderWith({ big: "#".repeat(1024 * 1024 + 1), latin: Buffer.from("a: 1\nb: é", "latin1") });
  await expect(readUserFile(join(folder, "big"))).rejects.toThrow("larger than the limit of 1 MiB");
  await expect(readUserFile(join(folder, "latin"))).rejects.toThrow("line 2: this is not UTF-8");
  await expect(readUserFile(join(folder, "none"))).rejects.toThrow("does not exist");
  await expect(readUserFile(folder)).rejects.toThrow("is a folder");
});

test.each([
  ["version: 1.10", { version: "1.10" }],
  ["{path: /stemcells/0/version, value: 1.10}", { path: "/stemcells/0/version", value: "1.10" }],
  [
    "[yes, off, 010, 2026-01-02, '12:30', 9007199254740993]",
    [true, false, 8, "2026-01-02", "12:30", "9007199254740993"],
  ],
  ["a: &a {x: 1, z: 1}\nb: {z: 2, <<: *a}", { a: { x: 1, z: 1 }, b: { x: 1, z: 2 } }],
  ["---\na: 1\n---\n", { a: 1 }],
  ["# nothing", null],
])("%j reads as %j", (text, expected) => {
  expect(parseYaml(text, "f")).toEqual(expected);
});

const bomb = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(9)}]`).join("\n");

test.each([
  ["a: 1\nb: hunter2: x", /^f, line 2: /],
  ["a:\n\tb: hunter2", /^f, line 2: a tab/],
  ["a: 1\nb: *hunter2", /^f, line 2: an alias has no anchor/],
  [`[${",".repeat(200_000)}]`, /^f, line 1: the file passes the limit of 200,000/],
  ["a:\n\u00A0\u00A0b: hunter2", /^f, line 2: a no-break space/],
  ["a:\u00A0hunter2\nb: 1", /^f, line 1: a no-break space/],
  ["```yaml\na: 1\n```", /^f, line 1: this is a Markdown fence/],
  ["- a: 1\n\tb: 1", /^f, line 2: a tab/],
  ["a: &a [*a]", /^f, line 1: an alias is inside/],
  ["a: 1\n---\nb: hunter2", /^f, line 2: a second document/],
  [`a0: &a0 hunter2\n${bomb}`, /^f, line \d+: the aliases expand/],
  ["[".repeat(500_000), /^f, line 1: this is nested more than 100/],
  ["- ".repeat(500_000), /^f, line 1: this is nested more than 100/],
  [`a: ${"x".repeat(1024 * 1024)}`, /^f is larger than the limit/],
])("broken YAML %# is refused without quoting it", (text, message) => {
  expect(() => parseYaml(text, "f")).toThrow(message);
  expect(() => parseYaml(text, "f")).not.toThrow("hunter2");
});

test("what is written reads back the same", () => {
  const word = fc.oneof(
    fc.string(),
    fc.constantFrom("off", "y", "010", "1.10", "1_0", "~", "<<", "a\nb\n", "1e3", "."),
  );
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(word, fc.integer(), fc.boolean(), fc.constantFrom(null, 0.5)),
      fc.array(tie("tree"), { maxLength: 4 }),
      fc.dictionary(word, tie("tree"), { maxKeys: 4 }),
    ),
  }));
  const check = (value: unknown) => void expect(parseYaml(stringifyYaml({ value }), "f")).toEqual({ value });
  fc.assert(fc.property(tree, check), { seed: 6, numRuns: 300 });
});

test("any text either parses or is refused with a line", () => {
  const piece = fc.constantFrom(
    ..."a|: |- |? |\n|  |[|]|{|}|,|&a |*a |<<|!!set |!!int |!!binary |'|\"|#|---|%YAML 1.2|>".split("|"),
  );
  const check = (pieces: string[]) => {
    try {
      parseYaml(pieces.join(""), "f");
    } catch (error) {
      expect(error).toMatchObject({ kind: "invalid", message: expect.stringMatching(/^f, line \d+: /) });
    }
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 12 }), check), { seed: 7, numRuns: 1000 });
});
