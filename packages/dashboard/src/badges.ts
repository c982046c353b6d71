// How each state looks. A badge has a word and a shape, so that nothing is told by colour alone.
import type {
  EventOutcome,
  Impact,
  InstanceHealth,
  InstanceOutcome,
  InstanceState,
  RunSummary,
} from "@howdah/contracts";
import { plural } from "./format.ts";
import type { Icon } from "./rendering/icons.ts";

export type Tone = "neutral" | "busy" | "good" | "warn" | "bad";

export interface Badge {
  label: string;
  tone: Tone;
  icon: Icon;
}

const USUAL_ICON: Record<Tone, Icon> = { neutral: "dash", busy: "busy", good: "check", warn: "alert", bad: "cross" };

export function badge(label: string, tone: Tone, icon = USUAL_ICON[tone]): Badge {
  return { label, tone, icon };
}

const HEALTH: Record<InstanceHealth, Badge> = {
  healthy: badge("Healthy", "good"),
  degraded: badge("Degraded", "warn"),
  down: badge("Down", "bad"),
  unknown: badge("Unknown", "neutral"),
};

const STATES: Record<InstanceState, Badge | null> = {
  provisioning: badge("Being created", "busy"),
  provisioned: null,
  updating: badge("Being changed", "busy"),
  stopped: badge("Stopped", "neutral", "stop"),
  deleting: badge("Being deleted", "busy"),
  failed: badge("Failed", "bad"),
};

/** Health counts only while nothing else is going on. */
export function instanceBadge(state: InstanceState, health: InstanceHealth, warnings: string[] = []): Badge {
  const usual = HEALTH[health];
  const warned = badge(`${usual.label}, ${plural(warnings.length, "warning")}`, usual.tone === "bad" ? "bad" : "warn");
  return STATES[state] ?? (warnings.length > 0 ? warned : usual);
}

export const OUTCOMES: Record<EventOutcome | RunSummary["state"] | InstanceOutcome["state"], Badge> = {
  accepted: badge("Accepted", "neutral", "play"),
  pending: badge("Waiting", "neutral", "clock"),
  "in progress": badge("In progress", "busy"),
  updating: badge("Updating", "busy"),
  succeeded: badge("Succeeded", "good"),
  updated: badge("Updated", "good"),
  scheduled: badge("Scheduled", "busy", "clock"),
  skipped: badge("Skipped", "neutral"),
  cancelled: badge("Cancelled", "neutral", "stop"),
  refused: badge("Refused", "warn"),
  failed: badge("Failed", "bad"),
};

export const IMPACTS: Record<Impact, Badge> = {
  none: badge("No impact", "good"),
  reload: badge("Reload", "good"),
  restart: badge("Restart", "warn", "restart"),
  recreate: badge("Recreate", "warn", "layers"),
};
