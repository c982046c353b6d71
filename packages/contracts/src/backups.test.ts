import { expect, test } from "vitest";
import { zonedTime } from "./backups.ts";

test.each([
  ["2031-01-31T18:00:00Z", "2031-01-31T18:00:00Z"],
  ["2031-01-31T18:00z", "2031-01-31T18:00:00Z"],
  ["2031-01-31 19:00:00.123456+01", "2031-01-31T18:00:00.123456Z"],
  ["2031-02-01T00:00:00.999999999+0530", "2031-01-31T18:30:00.999999Z"],
  ["2031-01-31T14:30:00-03:30", "2031-01-31T18:00:00Z"],
  [" 2031-01-31 18:00:00 UTC\n", "2031-01-31T18:00:00Z"],
])("%j is %s", (given, utc) => {
  expect(zonedTime.parse(given)).toBe(utc);
});

test.each([
  "2031-01-31T18:00:00",
  "2031-01-31",
  "2031-02-30T18:00:00Z",
  "2031-01-31T24:30:00Z",
  "2031-01-31T18:00:00+25:00",
  "9999-12-31T23:00:00-05:00",
  "2031-01-31T18:00:00Z'; select 1",
  "yesterday",
  "",
  1927648800,
])("%j is refused", (given) => {
  expect(zonedTime.safeParse(given).error?.issues[0]?.message).toContain("with its zone");
});
