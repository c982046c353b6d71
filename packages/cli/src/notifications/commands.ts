import type { Command } from "commander";
import { examples, INSTANCE_HELP, lazy, reportingCommand } from "../command-kit.ts";

export function addNotificationCommands(program: Command): void {
  const notifications = program
    .command("notifications")
    .description("see and test what operators are told")
    .addHelpText("after", examples("notifications test", "notifications list shop"));

  reportingCommand(notifications, "list", "show the latest notifications, and whether they arrived")
    .argument("[instance]", `${INSTANCE_HELP}, for its nodes'; by default the control plane's`)
    .addHelpText("after", examples("notifications list", "notifications list shop"))
    .action(lazy(async () => (await import("./notifications.ts")).listNotifications));

  reportingCommand(notifications, "test", "send a test notification on every channel")
    .argument("[instance]", `${INSTANCE_HELP}, to send from each of its nodes; by default the control plane sends`)
    .addHelpText("after", examples("notifications test", "notifications test shop"))
    .action(lazy(async () => (await import("./notifications.ts")).testChannels));
}
