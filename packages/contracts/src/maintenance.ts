// When an instance may be updated.
import * as z from "zod";
import { type AvailableUpdate, availableUpdate } from "./updates.ts";

/** In ISO order. */
export const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"] as const;

const DAYS = `must list one or more of ${WEEKDAYS.join(", ")}`;
const START = 'must be a time of day from "00:00" to "23:59"';
const DURATION = "must be a whole number of minutes from 1 to 10080, which is a week";
const ZONE = "must be the name of a time zone, such as Europe/Berlin or UTC";
const MOMENT = "must be a date, such as 2031-01-31, or a time with its offset, such as 2031-01-31T18:00:00Z";
const CAP = "must be a whole number of days from 1 to 3650, or null";

export const maintenanceWindow = z.strictObject({
  /** The days on which it opens. It may last into the next. */
  days: z
    .array(z.enum(WEEKDAYS, DAYS), DAYS)
    .min(1, DAYS)
    .overwrite((days) => [...new Set(days)]),
  start: z.string(START).regex(/^([01]\d|2[0-3]):[0-5]\d$/, START),
  duration_minutes: z.int(DURATION).min(1, DURATION).max(10_080, DURATION),
  time_zone: z.string(ZONE).refine(isTimeZone, ZONE).default("UTC"),
});
export type MaintenanceWindow = z.infer<typeof maintenanceWindow>;

/** The operator's rules, under `maintenance` in the settings file. */
export const maintenancePolicy = z.strictObject({
  allow_blocking: z.boolean("must be true or false").default(false),
  /** Null lets a block last for ever. */
  max_block_days: z.int(CAP).min(1, CAP).max(3650, CAP).nullable().default(null),
  /** For instances without a window of their own. Null is any time. */
  default_window: maintenanceWindow.nullable().default(null),
  /** The kinds of update that developers see. A block covers the others too. */
  visible_updates: z.array(availableUpdate.shape.type).default(availableUpdate.shape.type.options),
});

export const maintenanceChange = z
  .strictObject({
    blocked: z.boolean("must be true or false").optional(),
    /** A time implies `blocked`. A date alone is its first moment in UTC. */
    blocked_until: z.union([z.iso.datetime({ offset: true }), z.iso.date()], MOMENT).nullish(),
    /** Null goes back to the operator's default. */
    window: maintenanceWindow.nullish(),
  })
  .refine(({ blocked, blocked_until }) => blocked !== false || !blocked_until, {
    path: ["blocked_until"],
    error: "cannot be given when blocked is false",
  });
export type MaintenanceChange = z.infer<typeof maintenanceChange>;

export const maintenance = z.object({
  blocking_allowed: z.boolean(),
  max_block_days: z.int().nullable(),
  blocked: z.boolean(),
  /** Null when there is no block, or it has no end. */
  blocked_until: z.string().nullable(),
  /** The instance's own, or else the operator's default. */
  window: maintenanceWindow.nullable(),
  window_is_default: z.boolean(),
  /** Also true without a window. */
  window_open: z.boolean(),
  /** When the window next opens, even if it is open now. Null without a window. */
  next_window_at: z.string().nullable(),
  available_updates: z.array(availableUpdate),
  /** Present when `available_updates` is empty because they cannot be worked out. */
  warning: z.string().optional(),
});
export type Maintenance = z.infer<typeof maintenance>;

export function describeWindow({ days, start, duration_minutes, time_zone }: MaintenanceWindow): string {
  return `${days.join(", ")} at ${start} ${time_zone}, for ${duration_minutes} min`;
}

export function describeUpdate({ type, name, current_version, version, impact }: AvailableUpdate): string {
  return `${type} ${name} ${current_version ?? "none"} -> ${version ?? "none"} (impact: ${impact})`;
}

function isTimeZone(timeZone: string): boolean {
  try {
    // Only some versions of Node.js take an offset such as +01:00 for a zone.
    return /^[a-z]/i.test(new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone);
  } catch {
    return false;
  }
}
