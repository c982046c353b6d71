// Files as people type, paste and save them.
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { folderWith } from "../../../../test/harness/folder.ts";
import { interpolateFiles } from "../manifest/interpolate.ts";
import { readLibrary } from "../templates/library.ts";
import { compileTemplate } from "../templates/template.ts";
import { replaceOp } from "../templates/test-kit.ts";
import { decodeText } from "./read.ts";
import { parseForeignYaml, parseYaml, stringifyYaml } from "./yaml.ts";

function interpolate(base: string, { ops = "", varsFile = "", vars = [] } = {}) {
  const folder = folderWith({ base, ops, varsFile });
  const [file, ...more] = ["base", "ops", "varsFile"].map((name) => join(folder, name));
  return interpolateFiles({ file, opsFiles: [more[0]], varsFiles: [more[1]], vars });
}

test.each([
  ["through an alias", "a: &v 1.10\nversion: *v", {}],
  ["through a merge", "a: &a {version: 1.10}\n<<: *a", {}],
  ["from a vars file", "version: ((v))", { varsFile: "v: 1.10" }],
  ["from a part of a variable", "version: ((v.os.0))", { varsFile: "v: {os: [1.10]}" }],
  ["from -v", "version: ((v))", { vars: ["v=1.10"] }],
  ["from -v with spaces", "version: ((version))", { vars: ["version = 1.10 "] }],
  ["from an ops file", "version: 1", { ops: "- {type: replace, path: /version, value: 1.10}" }],
  ["from a variable in an ops file", "{}", { ops: replaceOp("/version?", "((v))"), vars: ["v=1.10"] }],
])("1.10 stays 1.10 %s", async (_, base, more) => {
  expect(await interpolate(base, more)).toMatchObject({ version: "1.10" });
});

test("every way to name a version counts, and other numbers stay numbers", async () => {
  const base =
    "{versions: [1.10], osVersion: 1.10, PG_VERSION: 1.10, conversion: 1.10, ratio: ((v)), a-version: v((v))}";
  expect(await interpolate(base, { varsFile: "v: 1.10" })).toEqual({
    ...{ versions: ["1.10"], osVersion: "1.10", PG_VERSION: "1.10", "a-version": "v1.10" },
    ...{ conversion: 1.1, ratio: 1.1 },
  });
});

test("1.10 stays 1.10 in a template's tag, and on its way into a list", async () => {
  const text =
    "# é\r\n{{#if true}}\nversion: {{default none 1.10}}\n{{/if}}\nshare: {{default none 0.5}}\nall: {{list 1 1.20}}";
  expect(compileTemplate(text, "t")({}).data).toEqual({ version: "1.10", share: 0.5, all: [1, "1.20"] });
  const ops = "- {type: replace, path: /versions/-, value: 1.10}";
  expect(await interpolate("versions: []", { ops })).toEqual({ versions: ["1.10"] });
});

test("any unquoted version reads as it was typed", () => {
  const version = fc.stringMatching(/^\d{1,20}(\.\d{1,20}){0,2}(e\d|_\d|-rc\.\d0)?$/);
  const check = (typed: string) => {
    const { version, pg_version } = parseYaml(`a: &v ${typed}\nversion: ${typed}\npg_version: *v`, "f");
    expect([String(version), String(pg_version)]).toEqual([typed, typed]);
  };
  fc.assert(fc.property(version, check), { seed: 11, numRuns: 200 });
});

test.each([
  ["b: hunter2\u00A0", "a no-break space"],
  ["b: \u00A0hunter2", "a no-break space"],
  ["b\u00A0: hunter2", "a no-break space"],
  ["b: hunter2\u00A0# note", "a no-break space"],
  ["b: [c:\u00A0hunter2]", "a no-break space"],
  ["b: hunter2\u200B", "the invisible character U+200B"],
  ["\u3000b: hunter2", "the invisible character U+3000"],
  ["b:\u202Fhunter2", "the invisible character U+202F"],
  ["b: “hunter2”", "typographic quotes"],
  ["b: [‘hunter2’]", "typographic quotes"],
  ["„b“: hunter2", "typographic quotes"],
  ["b: !hunter2", "a value starts with !"],
  ["b: &hunter2", "a value starts with &"],
])("%j is refused, unless another system has accepted it", (line, problem) => {
  expect(() => parseYaml(`a: 1\n${line}\n`, "f")).toThrow(`f, line 2: ${problem}`);
  expect(() => parseYaml(`a: 1\n${line}\n`, "f")).not.toThrow("hunter2");
  if (!line.startsWith("b:\u202F")) expect(parseForeignYaml(`a: 1\n${line}\n`)).toMatchObject({ a: 1 });
});

test("such characters are kept inside text, in quotes and in blocks", () => {
  const text =
    "a: 10\u00A0GB for “Gold”\nb: '“x”\u00A0'\nc: |-\n  \u00A0x\nd: ’tis Zoë’s\ne: &none\nf: *none\ng:\t1 \t";
  expect(parseYaml(text, "f")).toEqual({
    ...{ a: "10\u00A0GB for “Gold”", b: "“x”\u00A0", c: "\u00A0x", d: "’tis Zoë’s" },
    ...{ e: null, f: null, g: 1 },
  });
});

test("what Howdah writes is never taken for a slip", () => {
  const word = fc.string({ unit: fc.constantFrom(..."a :#-!&“”‘’\u00A0\u200B\u3000"), maxLength: 5 });
  const check = (map: object) => void expect(parseYaml(stringifyYaml({ map }), "f")).toEqual({ map });
  fc.assert(fc.property(fc.dictionary(word, word, { maxKeys: 3 }), check), { seed: 12, numRuns: 300 });
});

test.each([
  ["NFC", "NFD"],
  ["NFD", "NFC"],
])("accents in %s match those in %s", async (one, other) => {
  const [here, there] = ["café".normalize(one), "café".normalize(other)];
  const ops = replaceOp(`/${there}?/name=${there}/size`, `((${there}))`);
  expect(await interpolate(`${here}: [{name: ${here}}]`, { ops, varsFile: `${here}: 2` })).toEqual({
    [here]: [{ name: here, size: 2 }],
  });
  const library = await readLibrary([folderWith({ [`${here}.yml.hbs`]: "a: 1" })]);
  expect(library.source(there).content).toBe("a: 1");
});

test("files that were joined read as one", () => {
  expect(decodeText(Buffer.from("\uFEFFa: 1\r\n\uFEFFb: 2\n"), "f")).toBe("a: 1\nb: 2\n");
});

test("any text reads the same in every encoding, with every line end", () => {
  const line = fc.string({ unit: "binary", maxLength: 8 }).map((text) => text.replace(/[\0\r\n\uFEFF]/g, ""));
  const encoders = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(text, "utf16le"),
    (text) => Buffer.from(text, "utf16le").swap16(),
  ];
  const ways = [
    fc.constantFrom("", "\uFEFF"),
    fc.constantFrom("\n", "\r\n", "\r", "\r\r\n"),
    fc.constantFrom(...encoders),
  ];
  const check = (lines, mark, end, encode) => {
    expect(decodeText(encode(mark + ["#", ...lines].join(end)), "f")).toBe(["#", ...lines].join("\n"));
  };
  fc.assert(fc.property(fc.array(line), ...ways, check), { seed: 13, numRuns: 300 });
});

test("any bytes are either text without damage, or refused with a line", () => {
  const check = (bytes: Uint8Array) => {
    let text: string;
    try {
      text = decodeText(bytes, "f");
    } catch (error) {
      return void expect(error.message).toMatch(/^f, line \d+: this is not UTF-8/);
    }
    expect(text).not.toMatch(/[\0\r\uFFFD\p{Cs}]/u);
  };
  fc.assert(fc.property(fc.uint8Array({ maxLength: 6 }), check), { seed: 14, numRuns: 300 });
});
