import { expect, test } from "vitest";
import { expiredAmong, nextExpiry, retryDelayMs } from "./retention.ts";

const now = new Date("2031-01-31T00:00:00Z");
const policy = { retention_days: 7 };
const daysAgo = (days: number) => new Date(now.getTime() - days * 86_400_000);
const aged = (days: number, damaged = false) => ({
  id: `${days}`,
  label: `${days}`,
  finished_at: daysAgo(days),
  damaged,
});
const expired = (...held) => expiredAmong(held, [], policy, now).map(({ id }) => id);

test("the whole period keeps a backup before it", () => {
  expect(expired(aged(1), aged(6.9), aged(7.9), aged(8.9), aged(30))).toEqual(["8.9", "30"]);
  expect(expired(aged(1), aged(30))).toEqual([]);
});

test("the last backup stays, however old", () => {
  expect(expired(aged(400))).toEqual([]);
  expect(expired()).toEqual([]);
});

test("a damaged backup replaces no other", () => {
  expect(expired(aged(8, true), aged(9), aged(10, true), aged(11))).toEqual(["10", "11"]);
  expect(expired(aged(8, true), aged(9, true))).toEqual([]);
});

test("the backup that a restore built on stays, or else the sound one before it", () => {
  const gone = (held) => expiredAmong(held, [["8"], ["10", "11"]], policy, now).map(({ id }) => id);
  expect(gone([aged(8), aged(9), aged(10), aged(11)])).toEqual(["9", "11"]);
  expect(gone([aged(8), aged(9), aged(10, true), aged(11)])).toEqual(["9", "10"]);
});

test("the next look is when the next backup leaves the period", () => {
  expect(nextExpiry([aged(1), aged(5), aged(9)], policy, now)).toEqual(daysAgo(-2));
  expect(nextExpiry([aged(9)], policy, now)).toBeNull();
});

test("retries back off to an hour", () => {
  expect([1, 2, 3, 7, 5000].map((failures) => retryDelayMs(failures) / 60_000)).toEqual([1, 2, 4, 60, 60]);
});
