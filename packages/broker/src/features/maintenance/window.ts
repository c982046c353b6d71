// A window opens once on each of its days, by the local clock, and stays open for its duration in elapsed time.
import { type BrokerSettings, type MaintenanceWindow, WEEKDAYS } from "@howdah/contracts";
import { DateTime, IANAZone } from "luxon";
import type { Instance } from "../../store/instances.ts";

type Windowed = Pick<Instance, "maintenance_window">;

const MINUTE_MS = 60_000;

export function windowOf({ maintenance }: BrokerSettings, instance: Windowed): MaintenanceWindow | null {
  return instance.maintenance_window ?? maintenance.default_window;
}

/** The first moment at which the instance may be updated: `now` when its window is open or it has none. */
export function nextWindowAt(settings: BrokerSettings, instance: Windowed, now: Date): Date {
  const window = windowOf(settings, instance);
  if (!window) return now;
  const opening = openingAfter(window, new Date(now.getTime() - window.duration_minutes * MINUTE_MS));
  return opening > now ? opening : now;
}

export function openingAfter(window: MaintenanceWindow, moment: Date): Date {
  // Days are counted in UTC, where each has 24 hours. Two back cover every offset, and a start that slips past midnight.
  for (let day = DateTime.fromJSDate(moment, { zone: "utc" }).minus({ days: 2 }); ; day = day.plus({ days: 1 })) {
    if (!window.days.some((name) => name === WEEKDAYS[day.weekday - 1])) continue;
    const opening = openingOn(window, day);
    if (opening > moment) return opening;
  }
}

/** A start that the clock skips moves on by the gap. Of one that it shows twice, the first counts. */
function openingOn({ start, time_zone }: MaintenanceWindow, day: DateTime): Date {
  const local = DateTime.fromISO(`${day.toISODate()}T${start}`, { zone: IANAZone.create(time_zone) });
  if (!local.isValid) throw new Error(`A maintenance window cannot be read: ${local.invalidExplanation}`);
  return new Date(Math.min(...local.getPossibleOffsets().map((reading) => reading.toMillis())));
}
