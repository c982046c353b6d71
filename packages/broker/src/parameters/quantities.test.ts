import fc from "fast-check";
import { expect, test } from "vitest";
import { quantity } from "./quantities.ts";

const MAX = 2n ** 31n - 1n;
const SIZES = { B: 1n, kB: 1024n, MB: 1024n ** 2n, GB: 1024n ** 3n, TB: 1024n ** 4n };
const TIMES = { us: 1n, ms: 1000n, s: 10n ** 6n, min: 60n * 10n ** 6n, h: 3600n * 10n ** 6n, d: 86_400n * 10n ** 6n };

test.each([
  ["kB", SIZES, 1024n],
  ["8kB", SIZES, 8192n],
  ["ms", TIMES, 1000n],
  ["s", TIMES, 10n ** 6n],
])("a quantity of %s passes just when exact arithmetic puts it in range", (kind, units, base) => {
  const schema = quantity({ unit: kind, min: 64 });
  const unit = fc.constantFrom(["", base], ...Object.entries(units));
  const near = fc.tuple(fc.constantFrom(0n, 64n, 10n ** 6n, MAX), fc.bigInt(-2n, 2n));
  const check = ([name, size], [edge, off], space) => {
    const amount = (edge * base) / size + off;
    const rounded = (2n * amount * size + base) / (2n * base);
    expect(schema.safeParse(`${amount}${space}${name}`).success).toBe(rounded >= 64n && rounded <= MAX);
  };
  fc.assert(fc.property(unit, near, fc.constantFrom("", " "), check), { seed: 19, numRuns: 200 });
});

test("what passes is one decimal number with at most a unit", () => {
  const schema = quantity({ unit: "kB", min: -1 });
  const piece = fc.constantFrom(..."1|64|0|.|,|-|e|0x| |\u00A0|\n|MB|kB|mb|'|٣".split("|"));
  const check = (pieces: string[]) => {
    const text = pieces.join("");
    if (schema.safeParse(text).success) expect(text).toMatch(/^-?(?!0\d)\d+(\.\d+)? ?(MB|kB)?$/);
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 4 }), check), { seed: 20, numRuns: 1000 });
});
