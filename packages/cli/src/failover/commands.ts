import type { NodeCommand } from "@howdah/contracts";
import type { Command } from "commander";
import { type CommonOptions, commandOnInstance, examples, lazy } from "../command-kit.ts";

const NODE_HELP = "the node's id or index";

const NODE_COMMANDS: [NodeCommand, string][] = [
  ["stop", "stop a node until it is started; a primary switches over first"],
  ["start", "start a stopped node; does not wait for a quorum"],
  ["recreate", "rebuild a node with its data and its deployed versions"],
];

type PolicyCommand = "pause" | "resume" | "failover" | "hooks";

const POLICY_COMMANDS: [PolicyCommand, string][] = [
  ["pause", "let no other node replace a primary that is lost"],
  ["resume", "end a pause"],
  ["failover", "replace a lost primary although failover is paused or off"],
  ["hooks", "show how the hooks have run lately"],
];

export function addFailoverCommands(program: Command): void {
  commandOnInstance(program, "switchover", "make a standby the primary, without losing a write")
    .option("--to <node>", `${NODE_HELP}; by default the best standby`)
    .addHelpText("after", examples("switchover shop", "switchover shop --to 2"))
    .action(lazy(async () => (await import("./interventions.ts")).switchover));

  addNodeCommands(program);
  addPolicyCommands(program);

  commandOnInstance(program, "history", "show what the nodes have decided lately, and why")
    .argument("[node]", `${NODE_HELP}; by default all`)
    .addHelpText("after", examples("history shop", "history shop 0 --json"))
    .action(lazy(async () => (await import("./history.ts")).history));

  commandOnInstance(program, "recover", "bring back a cluster that has lost its majority for good")
    .option("--node <node>", "the id or index of the node to make the primary; by default the most advanced")
    .option("--accept-data-loss", "go ahead although a node cannot be read, or the chosen one is behind")
    .option("--dry-run", "show the nodes and the proposal, and change nothing")
    .option("-y, --yes", "do not ask first on a terminal")
    .addHelpText(
      "after",
      examples("recover shop --dry-run", "recover shop", "recover shop --node 1 --accept-data-loss"),
    )
    .action(lazy(async () => (await import("./recover.ts")).recover));

  commandOnInstance(program, "remove-orphaned-files", "free the files that a crash left behind")
    .addHelpText("after", examples("remove-orphaned-files shop"))
    .action(lazy(async () => (await import("./interventions.ts")).removeOrphanedFiles));
}

function addNodeCommands(program: Command): void {
  const parent = program
    .command("node")
    .description("stop, start or recreate one node, or set its priority")
    .addHelpText("after", examples("node stop shop 1", "node start shop 1"));

  for (const [command, description] of NODE_COMMANDS) {
    commandOnInstance(parent, command, description)
      .argument("<node>", NODE_HELP)
      .addHelpText("after", examples(`node ${command} shop 1`))
      .action(async (name: string, node: string, options: CommonOptions) =>
        (await import("./interventions.ts")).commandNode(command, name, node, options),
      );
  }
  addPriorityCommand(parent);
}

function addPolicyCommands(program: Command): void {
  for (const [command, description] of POLICY_COMMANDS) {
    commandOnInstance(program, command, description)
      .addHelpText("after", examples(`${command} shop`))
      .action(lazy(async () => (await import("./policy.ts"))[command]));
  }
}

function addPriorityCommand(parent: Command): void {
  commandOnInstance(parent, "set-priority", "say how much a node is preferred as the primary")
    .argument("<node>", NODE_HELP)
    .argument("<priority>", 'from 0 (never) to 1000 (first); "default" for that of the manifest, else 1')
    .addHelpText("after", examples("node set-priority shop 2 0", "node set-priority shop 2 default"))
    .action(lazy(async () => (await import("./policy.ts")).setPriority));
}
