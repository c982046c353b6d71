// Words that several pages share.

import type { Impact } from "@howdah/contracts";
import { type AvailableUpdate, type MaintenanceWindow, WEEKDAYS } from "@howdah/contracts";
import { capitalize, formatDuration } from "./format.ts";

export const UPDATE_KINDS: Record<AvailableUpdate["type"], string> = {
  stemcell: "Stemcell",
  release: "Release",
  runtime_config: "Runtime config",
  template: "Template",
  certificate: "Certificate",
};

interface WindowText {
  opens: string;
  lasts: string;
  zone: string;
}

export function windowText({ days, start, duration_minutes, time_zone }: MaintenanceWindow): WindowText {
  const inOrder = WEEKDAYS.filter((day) => days.includes(day));
  const when = inOrder.length === WEEKDAYS.length ? "Daily" : inOrder.map(capitalize).join(", ");
  return { opens: `${when} at ${start}`, lasts: formatDuration(duration_minutes * 60_000), zone: time_zone };
}

/** What apps will notice. The number of nodes is 0 while the instance does not run. */
export function describeImpact(impact: Impact, nodes: number): string {
  if (impact === "none") return "Nothing restarts, and no connection is dropped.";
  if (impact === "reload") return "The nodes reload their settings. No connection is dropped.";
  const done = impact === "restart" ? "restarted" : "recreated";
  const kept = impact === "recreate" ? " The data is kept." : "";
  if (nodes === 0) return `Each node is ${done}, which ends its open connections.${kept}`;
  if (nodes === 1) {
    return `The only node is ${done}, which is a short outage: open connections end, and new ones have to wait.${kept}`;
  }
  return (
    `The nodes are ${done} one at a time, standbys first. Open connections end at the switchover, and apps connect ` +
    `again to the same address.${kept}`
  );
}
