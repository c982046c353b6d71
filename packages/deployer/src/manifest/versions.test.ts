import fc from "fast-check";
import { expect, test } from "vitest";
import { compareVersions, isVersion, resolveVersion } from "./versions.ts";

test("versions sort as in BOSH", () => {
  const ascending = ["1.9", "1.10-rc.1", "1.10", "1.10+dev.2", "1.10.3-dev", "1.10+dev.10", "1.10.1", "1.10.a", "1_11"];
  expect(ascending.toReversed().sort(compareVersions)).toEqual(ascending);
  expect(compareVersions("1.10", "01.10.0")).toBe(0);
  expect(compareVersions("9007199254740993", "9007199254740992")).toBe(1);
});

test.each([
  ["latest", "10.2"],
  ["1.latest", "1.11-rc.1"],
  ["1.1.latest", undefined],
  ["1.10.latest", "1.10"],
  ["1.5.0", "1.5"],
  ["2", undefined],
])("%s resolves to %s", (wanted, expected) => {
  expect(resolveVersion(wanted, ["1.5", "10.2", "1.11-rc.1", "1.10"])).toBe(expected);
});

test("the order is total", () => {
  const list = fc.array(fc.constantFrom("0", "1", "2", "10", "a", "rc"), { minLength: 1, maxLength: 3 });
  const version = fc
    .tuple(list, fc.option(list, { freq: 2 }), fc.option(list, { freq: 2 }))
    .map(([release, pre, post]) => [release, pre && `-${pre}`, post && `+${post}`].join("").replaceAll(",", "."));
  const check = (versions: string[]) => {
    expect(versions.every(isVersion)).toBe(true);
    const sorted = versions.toSorted(compareVersions);
    for (const [index, lower] of sorted.entries()) {
      for (const higher of sorted.slice(index)) {
        expect(compareVersions(lower, higher)).toBeLessThanOrEqual(0);
        expect(compareVersions(lower, higher) + compareVersions(higher, lower)).toBe(0);
      }
    }
  };
  fc.assert(fc.property(fc.array(version), check), { seed: 5 });
});
