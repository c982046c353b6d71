import { brokerSettings } from "@howdah/contracts";
import { expect, test } from "vitest";
import { isBlocked, NO_BLOCK, placeBlock } from "./block.ts";

const rules = (maintenance) => brokerSettings.parse({ maintenance: { allow_blocking: true, ...maintenance } });
const day = (number) => new Date(Date.UTC(2027, 0, number));
const free = rules({});
const capped = rules({ max_block_days: 10 });

test("a block lasts for ever, or ends at its time", () => {
  expect(isBlocked(free, NO_BLOCK, day(1))).toBe(false);
  expect(isBlocked(free, placeBlock(free, NO_BLOCK, null, day(1)), day(9999))).toBe(true);
  const dated = placeBlock(free, NO_BLOCK, day(5), day(1));
  expect([4, 5].map((number) => isBlocked(free, dated, day(number)))).toEqual([true, false]);
  expect(() => placeBlock(free, NO_BLOCK, day(1), day(1))).toThrow("has passed");
});

test("the cap ends a block without a date, and refuses a later date", () => {
  expect(placeBlock(capped, NO_BLOCK, null, day(1)).blocked_until).toEqual(day(11));
  expect(placeBlock(capped, NO_BLOCK, day(11), day(1)).blocked_until).toEqual(day(11));
  expect(() => placeBlock(capped, NO_BLOCK, day(12), day(1))).toThrow("limits a block to 10 days");
});

test("renewing a block does not restart the cap, but one that has ended is forgotten", () => {
  const first = placeBlock(capped, NO_BLOCK, day(5), day(1));
  expect(placeBlock(capped, first, null, day(4)).blocked_until).toEqual(day(11));
  expect(placeBlock(capped, first, null, day(6)).blocked_until).toEqual(day(16));
});

test("the operator's later settings apply to blocks that exist", () => {
  const endless = placeBlock(free, NO_BLOCK, null, day(1));
  expect([10, 11].map((number) => isBlocked(capped, endless, day(number)))).toEqual([true, false]);
  const forbidden = rules({ allow_blocking: false });
  expect(isBlocked(forbidden, endless, day(2))).toBe(false);
  expect(() => placeBlock(forbidden, NO_BLOCK, null, day(1))).toThrow("does not allow");
});
