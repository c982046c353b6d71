import { expect, it } from "vitest";
import { formatBytes, formatDistance, formatDuration } from "./format.ts";

it("gives sizes in PostgreSQL's units", () => {
  const sizes = [0, 1023, 1024, 7_811_431, 5 * 1024 ** 4];
  expect(sizes.map(formatBytes)).toEqual(["0 B", "1,023 B", "1 kB", "7.4 MB", "5 TB"]);
});

it("gives a duration in its two greatest units", () => {
  const durations = [20, 59_600, 125_000, 5_400_000, 7_200_000];
  expect(durations.map(formatDuration)).toEqual(["1 s", "1 min", "2 min 5 s", "1 h 30 min", "2 h"]);
});

it("tells past from future, and forgives a clock that is a little ahead", () => {
  const now = new Date("2031-01-31T12:00:00Z");
  const distances = [-90, 2, 30, 2 * 86_400].map((s) => formatDistance(new Date(now.getTime() + s * 1000), now));
  expect(distances).toEqual(["1 minute ago", "just now", "in under a minute", "in 2 days"]);
});
