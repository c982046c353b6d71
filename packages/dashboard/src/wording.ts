// Words that the developer's and the operator's pages share.
import { type AvailableUpdate, type MaintenanceWindow, WEEKDAYS } from "@howdah/contracts";
import { capitalize, formatDuration } from "./format.ts";

export const UPDATE_KINDS: Record<AvailableUpdate["type"], string> = {
  stemcell: "Stemcell",
  release: "Release",
  runtime_config: "Runtime config",
  template: "Template",
  certificate: "Certificate",
};

export interface WindowText {
  opens: string;
  lasts: string;
  zone: string;
}

export function windowText({ days, start, duration_minutes, time_zone }: MaintenanceWindow): WindowText {
  const inOrder = WEEKDAYS.filter((day) => days.includes(day));
  const when = inOrder.length === WEEKDAYS.length ? "Daily" : inOrder.map(capitalize).join(", ");
  return { opens: `${when} at ${start}`, lasts: formatDuration(duration_minutes * 60_000), zone: time_zone };
}
