import fc from "fast-check";
import { expect, test } from "vitest";
import { zonedTime } from "./backups.ts";

const two = (number: number) => String(number).padStart(2, "0");

test("a moment is the same in every zone and spelling, to the microsecond", () => {
  const seconds = fc.integer({ min: 0, max: 4e9 });
  const quarters = fc.integer({ min: -48, max: 56 });
  const spelling = fc.tuple(fc.constantFrom("T", " ", "t"), fc.constantFrom("", " "), fc.constantFrom(":", ""));
  const check = (second, fraction, quarter, [between, space, colon]) => {
    const clock = (offset) => new Date((second + offset * 900) * 1000).toISOString().slice(0, 19);
    const zone = `${quarter < 0 ? "-" : "+"}${two(Math.abs(quarter) >> 2)}${colon}${two((Math.abs(quarter) % 4) * 15)}`;
    const typed = `${space}${clock(quarter).replace("T", between)}${fraction}${space}${zone}${space}`;
    expect(zonedTime.parse(typed)).toBe(`${clock(0)}${fraction}Z`);
  };
  const fraction = fc.stringMatching(/^(\.\d{1,6})?$/);
  fc.assert(fc.property(seconds, fraction, quarters, spelling, check), { seed: 21, numRuns: 300 });
});

test("a day that the calendar lacks is refused, never moved", () => {
  const check = (year: number, month: number, day: number) => {
    const typed = `${year}-${two(month)}-${two(day)}T12:00:00Z`;
    const exists = month <= 12 && new Date(Date.UTC(year, month - 1, day)).getUTCDate() === day;
    expect(zonedTime.safeParse(typed).data).toBe(exists ? typed : undefined);
  };
  const [years, months] = [fc.constantFrom(2000, 2028, 2031, 2100), fc.integer({ min: 1, max: 13 })];
  fc.assert(fc.property(years, months, fc.constantFrom(0, 28, 29, 30, 31, 32), check), { seed: 22, numRuns: 300 });
});
