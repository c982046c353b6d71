import { commandInstance, publicClusterOf, switchOver } from "@howdah/broker";
import { type InstanceCommand, type InstanceState, instanceCommand, type PublicCluster } from "@howdah/contracts";
import { hasVote } from "@howdah/quorum";
import { formatBytes } from "../format.ts";
import type { Dialog } from "../rendering/dialog.ts";
import { optionsOf } from "../rendering/form.ts";
import type { Icon } from "../rendering/icons.ts";
import { describeImpact } from "../wording.ts";
import type { InstanceContext, Tab } from "./context.ts";
import { following } from "./progress.ts";

type Name = InstanceCommand | "switchover";

interface Action {
  label: string;
  icon: Icon;
  explain(nodes: number): string;
  /** Why it cannot be asked for just now. The broker has the last word. */
  obstacle(cluster: PublicCluster): string | null;
}

const NO_UPDATE = "No pending update is applied.";

const ACTIONS: Record<Name, Action> = {
  switchover: {
    label: "Switch over",
    icon: "swap",
    explain: () =>
      "A standby becomes the primary, and no write is lost. Open connections end, and apps connect again to the " +
      "same address.",
    obstacle({ state, nodes, primary }) {
      if (nodes.length === 1) return "This plan has no standby.";
      return obstacleOf(state) ?? (primary ? null : "There is no primary to hand over.");
    },
  },
  restart: {
    label: "Restart",
    icon: "restart",
    explain: (nodes) => `${describeImpact("restart", nodes)} ${NO_UPDATE}`,
    obstacle: ({ state }) => obstacleOf(state),
  },
  recreate: {
    label: "Recreate",
    icon: "layers",
    explain: (nodes) =>
      `Rebuilds all but the data, for when a restart is not enough. ${describeImpact("recreate", nodes)} ${NO_UPDATE}`,
    obstacle: ({ state }) => obstacleOf(state),
  },
  stop: {
    label: "Stop",
    icon: "stop",
    explain: () =>
      "Every node shuts down and keeps its data. Until it is started again, apps cannot connect, and binds and " +
      "updates are refused.",
    obstacle: ({ state }) => obstacleOf(state),
  },
  start: {
    label: "Start",
    icon: "play",
    explain: () => "A stopped instance comes back with its data, at the same address and with the same credentials.",
    obstacle: ({ state }) => (state === "stopped" ? null : (obstacleOf(state) ?? "It is running.")),
  },
};

const OBSTACLES: Record<InstanceState, string | null> = {
  provisioning: "The instance is still being created.",
  provisioned: null,
  updating: "An operation is in progress.",
  stopped: "The instance is stopped.",
  deleting: "The instance is being deleted.",
  failed: "The instance has failed, and can only be deleted.",
};

export function obstacleOf(state: InstanceState): string | null {
  return OBSTACLES[state];
}

export const actionsTab: Tab = {
  path: "/actions",
  label: "Actions",
  view: "instance/actions",
  refreshMs: 2000,
  load: ({ cluster }) => ({
    actions: Object.entries(ACTIONS).map(([name, { label, icon, explain, obstacle }]) => ({
      name,
      label,
      symbol: icon,
      explanation: explain(cluster.nodes.length),
      obstacle: obstacle(cluster),
    })),
  }),
};

const switchoverDialog: Dialog<InstanceContext> = {
  path: "/actions/switchover",
  async ask({ broker, instance, name, base }, sent) {
    const { nodes } = await publicClusterOf(broker, instance);
    const standbys = nodes
      .filter((node) => node.mode === "standby" && hasVote(node))
      .map(({ id, lag_bytes: lag }): [string, string] => [
        id,
        `${id} (${lag === null ? "not streaming" : `lag ${formatBytes(lag)}`})`,
      ]);
    const { label, explain } = ACTIONS.switchover;
    const choices = optionsOf([["", "The standby that is furthest ahead"], ...standbys], sent?.text("to"));
    const data = { explanation: explain(nodes.length), choices };
    return {
      title: `${label} ${name}?`,
      view: "instance/ask-switchover",
      data,
      button: label,
      back: `${base}/actions`,
    };
  },
  submit: async ({ broker, instance, visitor, base }, form) =>
    following(base, await switchOver(broker, instance, { to: form.text("to"), requestedBy: visitor.actor })),
};

function commandDialog(command: InstanceCommand): Dialog<InstanceContext> {
  const { label, explain } = ACTIONS[command];
  return {
    path: `/actions/${command}`,
    ask: async ({ broker, instance, name, base }) => ({
      title: `${label} ${name}?`,
      view: "partials/explanation",
      data: { explanation: explain((await publicClusterOf(broker, instance)).nodes.length) },
      button: label,
      dangerous: command === "stop",
      back: `${base}/actions`,
    }),
    submit: async ({ broker, instance, visitor, base }) =>
      following(base, await commandInstance(broker, instance, { command, requestedBy: visitor.actor })),
  };
}

export const actionDialogs = [switchoverDialog, ...instanceCommand.options.map(commandDialog)];
