import type { Command } from "commander";
import { configOption, examples, lazy, portOption, reportingCommand } from "../command-kit.ts";

export function addDoctorCommand(program: Command): void {
  reportingCommand(program, "doctor", "check that this machine can run Howdah, and say what to fix")
    .addOption(portOption())
    .addOption(configOption())
    .addHelpText("after", examples("doctor", "doctor --config howdah.yml --json"))
    .action(lazy(async () => (await import("./doctor.ts")).doctor));
}
