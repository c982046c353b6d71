import { reserveOf } from "@howdah/contracts";
import { expect, test } from "vitest";
import { explain, judge, limitOf, MIB, timeToFillMs } from "./judge.ts";

const roomy = { freeBytes: 5000 * MIB, totalBytes: 10_000 * MIB };
const holding = (mib) => ({ usedBytes: mib * MIB, limitBytes: 100 * MIB, volume: roomy });
const withFree = (mib) => ({ usedBytes: 0, limitBytes: null, volume: { ...roomy, freeBytes: mib * MIB } });

test("the limit is a share of the plan's disk, and 0 or no size is none", () => {
  expect(limitOf({ disk_size_mb: 1000, max_disk_threshold: 80 })).toBe(800 * MIB);
  expect(limitOf({ disk_size_mb: 1000, max_disk_threshold: 0 })).toBeNull();
  expect(limitOf({ disk_size_mb: null, max_disk_threshold: 80 })).toBeNull();
});

test.each([
  [100, null, null],
  [101, null, "plan"],
  [96, null, null],
  [96, "plan", "plan"],
  [96, "volume", null],
  [94, "plan", null],
])("%i of 100 MiB, held for %s, gives %s", (mib, held, cause) => {
  expect(judge(holding(mib), held)).toBe(cause);
});

test.each([
  [501, null, null],
  [499, null, "volume"],
  [499, "plan", "volume"],
  [700, "volume", "volume"],
  [751, "volume", null],
])("%i MiB free of 10,000 and no limit, held for %s, gives %s", (mib, held, cause) => {
  expect(judge(withFree(mib), held)).toBe(cause);
});

test("the reserve suits tiny and huge volumes, and one that tells no size never counts as full", () => {
  const reserves = [100, 1000, 10_000, 1_000_000].map(
    (mib) => reserveOf({ freeBytes: 0, totalBytes: mib * MIB }) / MIB,
  );
  expect(reserves).toEqual([25, 64, 500, 1024]);
  expect(judge({ ...holding(1), volume: { freeBytes: 0, totalBytes: 0 } }, null)).toBeNull();
});

test("looks come sooner as the room shrinks, but never without a pause", () => {
  expect([2000 * MIB, 200 * MIB, 0, -MIB].map((room) => Math.round(timeToFillMs(room)))).toEqual([
    10_000, 1000, 500, 500,
  ]);
});

test("the explanation gives the figures, the mark at which it lifts, and the cure", () => {
  expect(explain("plan", holding(120), false)).toMatch(/holds 120 MiB.* is 100 MiB.*below 95 MiB.*TRUNCATE/);
  expect(explain("volume", withFree(10), true)).toMatch(/10 MiB free.*750 MiB are free.*INSERT is withdrawn/);
});
