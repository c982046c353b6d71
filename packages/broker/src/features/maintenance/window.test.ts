import { brokerSettings, maintenanceWindow, WEEKDAYS } from "@howdah/contracts";
import fc from "fast-check";
import { expect, test } from "vitest";
import { nextWindowAt, openingAfter } from "./window.ts";

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const settings = brokerSettings.parse({});
const berlin = { days: ["sun"], start: "03:00", duration_minutes: 60, time_zone: "Europe/Berlin" };
const next = (window, now, given = settings) =>
  nextWindowAt(given, { maintenance_window: window && { ...berlin, ...window } }, new Date(now));

test.each([
  ["in winter", {}, "2027-03-15T00:00Z", "2027-03-21T02:00Z"],
  ["across the change to summer time", {}, "2027-03-22T00:00Z", "2027-03-28T01:00Z"],
  ["across the change back", {}, "2027-10-25T00:00Z", "2027-10-31T02:00Z"],
  ["for a start that the clock skips", { start: "02:30" }, "2027-03-22T00:00Z", "2027-03-28T01:30Z"],
  ["for a start that the clock shows twice", { start: "02:30" }, "2027-10-25T00:00Z", "2027-10-31T00:30Z"],
  ["not again in the repeated hour", { start: "02:30" }, "2027-10-31T01:30Z", "2027-11-07T01:30Z"],
  ["at its first moment", {}, "2027-03-21T02:00Z", "2027-03-21T02:00Z"],
  ["at its last", {}, "2027-03-21T02:59:59.999Z", "2027-03-21T02:59:59.999Z"],
  ["once it has closed", {}, "2027-03-21T03:00Z", "2027-03-28T01:00Z"],
  ["past midnight and the week's end", { start: "23:30" }, "2027-03-21T23:15Z", "2027-03-21T23:15Z"],
  ["on the zone's Sunday, not UTC's", { time_zone: "Pacific/Kiritimati" }, "2027-03-15T00:00Z", "2027-03-20T13:00Z"],
  ["on the nearest of its days", { days: ["sun", "wed"] }, "2027-03-15T00:00Z", "2027-03-17T02:00Z"],
])("a window opens %s", (_, window, now, expected) => {
  expect(next(window, now)).toEqual(new Date(expected));
});

test("the instance's own window wins over the operator's, and with neither any time will do", () => {
  const withDefault = brokerSettings.parse({ maintenance: { default_window: { ...berlin, days: ["tue"] } } });
  expect(next(null, "2027-03-15T00:00Z")).toEqual(new Date("2027-03-15T00:00Z"));
  expect(next(null, "2027-03-15T00:00Z", withDefault)).toEqual(new Date("2027-03-16T02:00Z"));
  expect(next({}, "2027-03-15T00:00Z", withDefault)).toEqual(new Date("2027-03-21T02:00Z"));
});

test.each([
  { days: [] },
  { days: ["sunday"] },
  { start: "24:00" },
  { start: "3:00" },
  { duration_minutes: 0 },
  { duration_minutes: 10_081 },
  { time_zone: "Mars/Olympus" },
  { time_zone: "local" },
  { time_zone: "+01:00" },
])("a window with %j is refused", (wrong) => {
  const { error } = maintenanceWindow.safeParse({ ...berlin, ...wrong });
  expect(error?.issues.map(({ path }) => path[0])).toEqual(Object.keys(wrong));
});

// Clock changes of an hour and of half an hour, at night and at midnight, north and south.
const CHANGES = [
  ["Europe/Berlin", "2024-03-31", "2024-10-27"],
  ["America/New_York", "2024-03-10", "2024-11-03"],
  ["America/Santiago", "2024-04-07", "2024-09-08"],
  ["America/Nuuk", "2024-03-31", "2024-10-27"],
  ["Australia/Lord_Howe", "2024-04-06", "2024-10-05"],
  ["Pacific/Chatham", "2024-04-06", "2024-09-28"],
].flatMap(([zone, ...dates]) => dates.map((date) => ({ zone, change: Date.parse(date) })));

/** Finds the openings without luxon, by reading the zone's clock every quarter of an hour. */
function watchClock(zone, change) {
  const clock = new Intl.DateTimeFormat("sv", { timeZone: zone, dateStyle: "short", timeStyle: "short" });
  const firstShown = new Map();
  let expected = null;
  for (let at = change - 20 * DAY; at < change + 20 * DAY; at += 15 * MINUTE) {
    const shown = Date.parse(`${clock.format(at).replace(" ", "T")}Z`);
    for (let skipped = expected ?? shown; skipped < shown; skipped += 15 * MINUTE) {
      firstShown.set(skipped, at + skipped - expected);
    }
    if (!firstShown.has(shown)) firstShown.set(shown, at);
    expected = shown + 15 * MINUTE;
  }
  const readings = [...firstShown].map(([shown, at]) => {
    const date = new Date(shown);
    return { day: WEEKDAYS.at(date.getUTCDay() - 1), time: date.toISOString().slice(11, 16), at };
  });
  return ({ days, start }) =>
    readings.filter(({ day, time }) => time === start && days.includes(day)).map(({ at }) => at);
}

test.each(CHANGES)("windows agree with the clock of $zone around a change", ({ zone, change }) => {
  const openingsOf = watchClock(zone, change);
  const hours = fc.constantFrom("23", "00", "01", "02", "03", "12");
  const windows = fc.record({
    days: fc.subarray([...WEEKDAYS], { minLength: 1 }),
    start: fc.tuple(hours, fc.constantFrom("00", "15", "30", "45")).map((parts) => parts.join(":")),
    duration_minutes: fc.oneof(fc.integer({ min: 1, max: 180 }), fc.integer({ min: 1, max: 10_080 })),
    time_zone: fc.constant(zone),
  });
  const moments = fc.integer({ min: -3 * 96, max: 2 * 96 }).map((quarters) => change + quarters * 15 * MINUTE);
  const agrees = fc.property(windows, moments, (window, now) => {
    const openings = openingsOf(window);
    const isOpen = openings.some((at) => at <= now && now < at + window.duration_minutes * MINUTE);
    const coming = openings.find((at) => at > now);
    expect(openingAfter(window, new Date(now))).toEqual(new Date(coming));
    expect(next(window, now)).toEqual(new Date(isOpen ? now : coming));
  });
  fc.assert(agrees, { seed: 4, numRuns: 150 });
});
