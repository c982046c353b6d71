import { higherMajorFor, maintenanceOf, publicClusterOf, updateInstance } from "@howdah/broker";
import { availableUpdate, greatestImpact, HowdahError } from "@howdah/contracts";
import { IMPACTS } from "../badges.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { describeImpact, UPDATE_KINDS, windowText } from "../wording.ts";
import { obstacleOf } from "./actions.ts";
import type { InstanceContext, Tab, TabContext } from "./context.ts";
import { following } from "./progress.ts";

export const updatesTab: Tab = {
  path: "/updates",
  label: "Updates",
  view: "instance/updates",
  refreshMs: 3000,
  count: ({ maintenance }) => maintenance.available_updates.length,
  async load(context) {
    const { maintenance, cluster } = context;
    return {
      pending: pendingOf(context),
      higherMajor: await higherMajorFor(context.broker.deployer, context.instance),
      obstacle: obstacleOf(cluster.state),
      maintenance,
      window: maintenance.window && windowText(maintenance.window),
    };
  },
};

export const updateDialog: Dialog<InstanceContext> = {
  path: "/updates/apply",
  async ask({ broker, instance, name, base }, sent) {
    const [cluster, maintenance] = await Promise.all([
      publicClusterOf(broker, instance),
      maintenanceOf(broker, instance),
    ]);
    const pending = pendingOf({ broker, cluster, maintenance });
    return {
      title: `Update ${name} now?`,
      view: "instance/ask-update",
      data: { pending, blocked: maintenance.blocked, forced: sent?.text("force") === "yes" },
      button: "Update now",
      back: `${base}/updates`,
    };
  },
  async submit({ broker, instance, visitor, base }, form) {
    const request = { requestedBy: visitor.actor, force: form.text("force") === "yes" };
    return following(`${base}/updates`, await updateInstance(broker, instance, request).catch(pointToTheForm));
  },
};

function pendingOf({ broker, cluster, maintenance }: Pick<TabContext, "broker" | "cluster" | "maintenance">): object {
  const { available_updates: updates, warning = null } = maintenance;
  const impact = greatestImpact(updates.map((update) => update.impact));
  const { visible_updates: visible } = broker.settings.maintenance;
  const someHidden = availableUpdate.shape.type.options.some((type) => !visible.includes(type));
  return {
    updates: updates.map((update) => ({ ...update, kind: UPDATE_KINDS[update.type], impact: IMPACTS[update.impact] })),
    effect: describeImpact(impact, cluster.nodes.length),
    tone: IMPACTS[impact].tone,
    someHidden,
    mayHaveAny: updates.length > 0 || someHidden,
    warning,
  };
}

/** The broker's own words send people to a command line. */
function pointToTheForm(error: unknown): never {
  if (!(error instanceof HowdahError) || error.code !== "MaintenanceBlocked") throw error;
  throw new HowdahError(error.kind, error.code, "Updates are blocked, so nothing was changed.", {
    hint: "Force the update, or lift the block first.",
  });
}
