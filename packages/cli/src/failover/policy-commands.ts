import type { Command } from "commander";
import { type CommonOptions, examples, INSTANCE_HELP, reportingCommand } from "../command-kit.ts";

type Action = "pause" | "resume" | "failover" | "hooks";

const COMMANDS: [Action, string][] = [
  ["pause", "let no other node replace a primary that is lost"],
  ["resume", "end a pause"],
  ["failover", "replace a lost primary although failover is paused or off"],
  ["hooks", "show how the hooks have run lately"],
];

export function addPolicyCommands(program: Command): void {
  for (const [command, description] of COMMANDS) {
    reportingCommand(program, command, description)
      .argument("<instance>", INSTANCE_HELP)
      .addHelpText("after", examples(`${command} shop`))
      .action(async (name: string, options: CommonOptions) => (await import("./policy.ts"))[command](name, options));
  }
}

export function addPriorityCommand(parent: Command, nodeHelp: string): void {
  reportingCommand(parent, "set-priority", "say how much a node is preferred as the primary")
    .argument("<instance>", INSTANCE_HELP)
    .argument("<node>", nodeHelp)
    .argument("<priority>", 'from 0 (never) to 1000 (first); "default" for that of the manifest, else 1')
    .addHelpText("after", examples("node set-priority shop 2 0", "node set-priority shop 2 default"))
    .action(async (name: string, node: string, priority: string, options: CommonOptions) =>
      (await import("./policy.ts")).setPriority(name, node, priority, options),
    );
}
