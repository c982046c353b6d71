import type { Command } from "commander";
import { type CommonOptions, examples, reportingCommand } from "../command-kit.ts";

export function addErrandCommands(program: Command): void {
  const errand = program
    .command("errand")
    .description("run a job over all instances")
    .addHelpText("after", examples("errand deployment-updater"));

  reportingCommand(errand, "deployment-updater", "update every outdated instance, one node at a time")
    .addHelpText("after", examples("errand deployment-updater", "errand deployment-updater --json"))
    .action(async (options: CommonOptions) => (await import("./errands.ts")).runErrand("deployment-updater", options));
}
