import type { Command } from "commander";
import { configOption, examples, reportingCommand } from "../command-kit.ts";
import type { DoctorOptions } from "./doctor.ts";

export function addDoctorCommand(program: Command): void {
  reportingCommand(program, "doctor", "check that this machine can run Howdah, and say what to mend")
    .addOption(configOption())
    .addHelpText("after", examples("doctor", "doctor --config howdah.yml --json"))
    .action(async (options: DoctorOptions) => (await import("./doctor.ts")).doctor(options));
}
