import { formatBytes, type SlotStatus } from "@howdah/contracts";
import { type Badge, badge } from "../badges.ts";
import { CHARTS } from "./charts.ts";
import type { Tab } from "./context.ts";
import { pictureOf } from "./picture.ts";

const PAUSED = "The operator has paused failover: no standby takes over if the primary is lost.";

export const overviewTab: Tab = {
  path: "",
  label: "Overview",
  view: "instance/overview",
  // A reading may wait 0.7 s for a frozen node, and a failover is to show within two.
  refreshMs: 500,
  load: ({ cluster }) => ({
    picture: cluster.nodes.length > 0 && pictureOf(cluster),
    problems: [...cluster.problems, ...(cluster.policy?.paused ? [PAUSED] : [])],
    // An operation takes nodes away on purpose.
    problemTone: cluster.state === "updating" ? "neutral" : cluster.accepts_connections ? "warn" : "bad",
    warnings: cluster.warnings,
    slots: cluster.slots?.map(slotRow),
    charts: CHARTS,
  }),
};

const SLOT_STATES: Record<SlotStatus["state"], Badge> = {
  active: badge("Streaming", "good"),
  inactive: badge("No consumer", "neutral"),
  lost: badge("Lost", "bad"),
};

function slotRow(slot: SlotStatus): object {
  const { lag_bytes, retained_bytes, limit_bytes } = slot;
  return {
    ...slot,
    badge: SLOT_STATES[slot.state],
    lag: lag_bytes === null ? "–" : formatBytes(lag_bytes),
    kept: retained_bytes === null ? "–" : `${formatBytes(retained_bytes)} of ${formatBytes(limit_bytes)}`,
    copies: slot.standbys.length,
  };
}
