import { expect, test } from "vitest";
import { checkCron, isTickDue } from "./cron.ts";

const nightly = { schedule: "0 3 * * *", time_zone: "Europe/Berlin" };

test.each([
  ["before the tick", "2030-01-09T02:00:01Z", "2030-01-10T01:59:59Z", false],
  ["at the tick, by the zone's clock", "2030-01-09T02:00:01Z", "2030-01-10T02:00:00Z", true],
  ["an hour earlier in summer", "2030-07-09T01:00:01Z", "2030-07-10T01:00:00Z", true],
  ["once it was acted on", "2030-01-10T02:00:00Z", "2030-01-10T02:00:01Z", false],
  ["after a short outage", "2030-01-09T02:00:01Z", "2030-01-10T02:09:00Z", true],
  ["after a long one", "2030-01-01T02:00:01Z", "2030-01-10T11:00:00Z", false],
  ["on a clock that is behind", "2030-01-10T02:00:05Z", "2030-01-10T02:00:00Z", false],
])("a tick is due or not: %s", (_, last, now, due) => {
  expect(isTickDue(nightly, new Date(last), new Date(now))).toBe(due);
});

test.each([
  ["skips", "2030-03-30T12:00:00Z"],
  ["repeats", "2030-10-26T12:00:00Z"],
])("a time that the clock %s ticks once that night", (_, noon) => {
  const cron = { ...nightly, schedule: "30 2 * * *" };
  let [last, ticks] = [new Date(noon), 0];
  for (let minute = 11 * 60; minute < 16 * 60; minute += 2) {
    const now = new Date(Date.parse(noon) + minute * 60_000);
    if (isTickDue(cron, last, now)) [last, ticks] = [now, ticks + 1];
  }
  expect(ticks).toBe(1);
});

test.each(["0 3", "61 * * * *", "0 0 30 2 *", "@sometimes", "every night at three o'clock"])(
  "%j is refused",
  (schedule) => {
    expect(() => checkCron({ ...nightly, schedule })).toThrow(/^maintenance\.errands\.schedule: /);
  },
);

test("a time zone must exist", () => {
  expect(() => checkCron({ schedule: "@daily", time_zone: "UTC" })).not.toThrow();
  expect(() => checkCron({ ...nightly, time_zone: "Europe/Atlantis" })).toThrow("time_zone: there is no such");
});
