import type { Command } from "commander";
import { examples, INSTANCE_HELP, lazy, reportingCommand } from "../command-kit.ts";

export function addDashboardCommand(program: Command): void {
  reportingCommand(program, "dashboard", "print a link that logs a browser in to the dashboard")
    .argument("[instance]", `${INSTANCE_HELP}; without it, the link is the operator's`)
    .option("--read-only", "allow looking only")
    .option("--ttl <seconds>", "how long the link can be opened; by default 5 minutes, at most a day")
    .addHelpText("after", examples("dashboard", "dashboard shop", "dashboard shop --read-only --ttl 3600"))
    .action(lazy(async () => (await import("../tokens.ts")).printLink));
}
