import { expect, test } from "vitest";
import { certificateWarnings } from "./certificate-warnings.ts";

const CA = { name: "ca", digest: "", isCa: true, expiresAt: "2031-01-01T00:00:00Z", renewFrom: "2030-07-05T00:00:00Z" };

test.each([
  ["2029-12-31", []],
  ["2030-01-02", ['The CA "ca" expires on 2031-01-01. An update from 2030-07-05 on renews it.']],
  ["2030-07-06", ['The CA "ca" expires on 2031-01-01. An update renews it.']],
  ["2031-01-02", ['The CA "ca" expired on 2031-01-01. An update renews it.']],
])("on %s a CA warns %j", (day, warnings) => {
  expect(certificateWarnings([CA], [], new Date(day))).toEqual(warnings);
});

test("another certificate warns only once it is due", () => {
  expect(certificateWarnings([{ ...CA, isCa: false }], [], new Date("2030-07-04"))).toEqual([]);
});

test("after a roll, only the bindings from before it are warned of", () => {
  const rolled = [{ ...CA, overlap: { from: "2021-01-01T00:00:00Z", until: "2021-06-01T00:00:00Z" } }];
  const [early, late] = [new Date("2020-01-01"), new Date("2021-01-02")];
  expect(certificateWarnings(rolled, [late], late)).toEqual([]);
  expect(certificateWarnings(rolled, [early, late], late).join()).toMatch(/^1 binding is .* before 2021-06-01/);
  expect(certificateWarnings(rolled, [early, early], new Date("2022")).join()).toMatch(/^2 bindings .* again now/);
});
