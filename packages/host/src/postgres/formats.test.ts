import { postgresSettings } from "@howdah/contracts";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseSegment, segmentAt, segmentOn } from "../backrest/segments.ts";
import { formatLsn, parseLsn, renderPostgresConf } from "./formats.ts";

const lsn = fc.oneof(fc.maxSafeNat(), fc.nat(), fc.constantFrom(2 ** 32 - 1, 2 ** 32));

test("an LSN is its two halves in hexadecimal, and reads back", () => {
  const check = (position: number) => {
    const halves = [BigInt(position) >> 32n, BigInt(position) & 0xffff_ffffn];
    const text = halves.map((half) => half.toString(16).toUpperCase());
    expect(formatLsn(position)).toBe(text.join("/"));
    expect(parseLsn(text.join("/"))).toBe(position);
    expect(parseLsn(text.map((half) => half.padStart(8, "0")).join("/"))).toBe(position);
  };
  fc.assert(fc.property(lsn, check), { seed: 23 });
});

test("a segment's name reads back as its timeline and number", () => {
  const check = (timeline: number, position: number) => {
    const number = segmentAt(position);
    const name = segmentOn({ timeline, ancestors: [] }, number);
    expect(parseSegment(name)).toEqual({ name, timeline, number });
    expect(parseSegment(`${name}.partial`)).toBeNull();
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 2 ** 32 - 1 }), lsn, check), { seed: 24 });
});

test("any setting that a manifest may hold is one line of postgresql.conf, with its value intact", () => {
  const text = fc.string({ unit: fc.constantFrom(..."an'\\\"#= \t$&é\n"), maxLength: 6 });
  const check = (name: string, value: string) => {
    fc.pre(postgresSettings.safeParse({ [name]: value }).success);
    // PostgreSQL's rule for a quoted string, and its two kinds of escape.
    const [, key, quoted] = /^([\w.]+) = '((?:[^'\\\n]|\\.|'')*)'\n$/.exec(renderPostgresConf({ [name]: value }));
    const read = quoted.replace(/''|\\(.)/g, (_, escaped = "'") => (escaped === "n" ? "\n" : escaped));
    expect([key, read]).toEqual([name, value]);
  };
  fc.assert(fc.property(fc.oneof(fc.constant("a.b"), text), text, check), { seed: 25, numRuns: 300 });
});
