import type { Command } from "commander";
import { commandOnInstance, examples, INSTANCE_HELP, lazy, reportingCommand } from "../command-kit.ts";

export function addMaintenanceCommands(program: Command): void {
  addBlockAndWindowCommands(program);

  reportingCommand(program, "events", "show who did what to an instance, and how it ended")
    .argument("<instance>", `${INSTANCE_HELP}; it may have been deleted`)
    .addHelpText("after", examples("events shop", "events shop --json"))
    .action(lazy(async () => (await import("./events.ts")).events));

  commandOnInstance(program, "token", "print a bearer token for an instance's public API")
    .option("--read-only", "allow reading only")
    .option("--ttl <seconds>", "how long it is valid; by default an hour, at most a day")
    .addHelpText("after", examples("token shop", "token shop --read-only --ttl 600"))
    .action(lazy(async () => (await import("../tokens.ts")).token));
}

function addBlockAndWindowCommands(program: Command): void {
  const parent = program
    .command("maintenance")
    .description("block an instance's updates, or give them a weekly window")
    .addHelpText("after", examples("maintenance show shop", "maintenance block shop"));

  commandOnInstance(parent, "show", "show the block, the window and the pending updates")
    .addHelpText("after", examples("maintenance show shop"))
    .action(lazy(async () => (await import("./maintenance.ts")).show));

  commandOnInstance(parent, "block", "hold back all updates; needs the setting maintenance.allow_blocking")
    .option("--until <time>", "a date (00:00 UTC), or a time with its offset; by default as long as is allowed")
    .addHelpText("after", examples("maintenance block shop", "maintenance block shop --until 2031-01-31"))
    .action(lazy(async () => (await import("./maintenance.ts")).block));

  commandOnInstance(parent, "unblock", "lift the block; this applies nothing by itself")
    .addHelpText("after", examples("maintenance unblock shop"))
    .action(lazy(async () => (await import("./maintenance.ts")).unblock));

  commandOnInstance(parent, "window", "set when the deployment-updater may update the instance")
    .option("--days <days>", "such as sun, or sat,sun")
    .option("--start <time>", "such as 03:00")
    .option("--duration <minutes>", "how long it stays open; by default 60")
    .option("--time-zone <zone>", "such as Europe/Berlin; by default UTC")
    .option("--clear", "go back to the operator's default")
    .addHelpText(
      "after",
      examples(
        "maintenance window shop --days sun --start 03:00 --time-zone Europe/Berlin",
        "maintenance window shop --clear",
      ),
    )
    .action(lazy(async () => (await import("./maintenance.ts")).setWindow));
}
