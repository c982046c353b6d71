import { expect, test } from "vitest";
import { freeSlots, rankOf, retryAt } from "./order.ts";
import { facts } from "./test-kit.ts";

test("the oldest go first, and those that failed before go last", () => {
  const made = (year: number, more = {}) => facts({ createdAt: new Date(Date.UTC(year, 0)), ...more });
  const order = [made(2020), made(2090), made(2001, { needsRepair: true }), made(2002, { lastUpdateFailed: true })];
  expect(order.toReversed().sort((a, b) => rankOf(a) - rankOf(b))).toEqual(order);
});

test.each([
  { limit: 4, canariesLeft: 0, underWay: 1, free: 3 },
  { limit: 4, canariesLeft: 2, underWay: 0, free: 2 },
  { limit: 4, canariesLeft: 1, underWay: 1, free: 0 },
  { limit: 2, canariesLeft: 5, underWay: 0, free: 2 },
  { limit: 4, canariesLeft: 1, underWay: 2, free: 0 },
])("slots: %j", ({ limit, canariesLeft, underWay, free }) => {
  expect(freeSlots(limit, canariesLeft, underWay)).toBe(free);
});

test("a busy instance is tried ever more seldom, and a last time when its time is up", () => {
  const since = new Date(0);
  const tries: number[] = [];
  for (let at: Date | null = since; at; at = retryAt(since, at, 600_000)) tries.push(at.getTime());
  expect(tries.slice(0, 3)).toEqual([0, 500, 1000]);
  expect(tries.at(-1)).toBe(600_000);
  expect(tries.length).toBeLessThan(50);
  expect(retryAt(since, since, 0)).toBeNull();
});
