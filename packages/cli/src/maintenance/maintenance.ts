import {
  describeUpdate,
  describeWindow,
  HowdahError,
  type Maintenance,
  type MaintenanceChange,
  maintenanceChange,
  maintenanceWindow,
} from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { parseFlags } from "../parse-flags.ts";
import { note, report, table } from "../terminal/output.ts";

interface BlockOptions extends CommonOptions {
  until?: string;
}

interface WindowOptions extends CommonOptions {
  days?: string;
  start?: string;
  duration?: string;
  timeZone?: string;
  clear?: boolean;
}

const WINDOW_FLAGS = { days: "--days", start: "--start", duration_minutes: "--duration", time_zone: "--time-zone" };

export function show(instance: string, options: CommonOptions): Promise<void> {
  return exchange(instance, options);
}

export function block(instance: string, options: BlockOptions): Promise<void> {
  const given = { blocked: true, blocked_until: options.until };
  return exchange(instance, options, parseFlags(maintenanceChange, given, { blocked_until: "--until" }));
}

export function unblock(instance: string, options: CommonOptions): Promise<void> {
  return exchange(instance, options, { blocked: false });
}

export function setWindow(instance: string, options: WindowOptions): Promise<void> {
  const { days, start, duration, timeZone, clear } = options;
  if (clear && (days ?? start ?? duration ?? timeZone) !== undefined) {
    throw new HowdahError("invalid", "BadOption", "--clear cannot be given together with a window.");
  }
  const given = {
    days: days?.split(",").map((day) => day.trim().toLowerCase()),
    start,
    duration_minutes: Number(duration ?? 60),
    time_zone: timeZone,
  };
  return exchange(instance, options, { window: clear ? null : parseFlags(maintenanceWindow, given, WINDOW_FLAGS) });
}

/** Sends the change, if there is one, and shows how things stand. */
async function exchange(instance: string, options: CommonOptions, change?: MaintenanceChange): Promise<void> {
  const admin = await connectAdmin(options);
  const found = await admin(`${change ? "PATCH" : "GET"} /instances/{instance}/maintenance`, { instance }, change);
  const pending = found.available_updates.map(describeUpdate);
  const rows = [
    ["Blocked:", describeBlock(found)],
    ...describeWindows(found),
    ["Pending:", pending[0] ?? (found.warning ? "unknown" : "nothing")],
    ...pending.slice(1).map((update) => ["", update]),
  ];
  report(options, found, table(rows));
  if (found.warning) note(`warning: ${found.warning}`);
}

function describeBlock({ blocking_allowed, blocked, blocked_until }: Maintenance): string {
  if (!blocked) return blocking_allowed ? "no" : "no; blocking is not allowed";
  return blocked_until ? `until ${blocked_until}` : "yes, without an end";
}

function describeWindows({ window, window_is_default, window_open, next_window_at }: Maintenance): string[][] {
  if (!window) return [["Window:", "any time"]];
  return [
    ["Window:", `${describeWindow(window)}${window_is_default ? " (the operator's default)" : ""}`],
    ["Opens next:", `${next_window_at}${window_open ? "; it is open now" : ""}`],
  ];
}
