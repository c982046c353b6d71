import { type Command, Option } from "commander";
import { configOption, examples, lazy, reportingCommand } from "../command-kit.ts";

export function addControlCommands(program: Command): void {
  const control = program
    .command("control")
    .description("back up or restore the control database and its key")
    .addHelpText("after", examples("control backup control.gz", "control restore control.gz"));
  const config = (): Option => configOption('the settings that "up" runs with');
  const passphrase = (): Option =>
    new Option("--passphrase-file <file>", "holds the backup's passphrase; or set HOWDAH_CONTROL_PASSPHRASE");

  reportingCommand(control, "backup", "write the control database and its key to one file; Howdah may keep running")
    .argument("<file>", "a new file; it opens every instance, so keep it safe")
    .addOption(config())
    .addOption(passphrase())
    .addHelpText("after", examples("control backup /mnt/safe/howdah-control.gz"))
    .action(lazy(async () => (await import("./back-up.ts")).backUp));

  reportingCommand(control, "restore", 'put them back while "up" is stopped; the databases may keep running')
    .argument("<file>", 'from "howdah control backup"')
    .addOption(config())
    .addOption(passphrase())
    .addHelpText("after", examples("control restore /mnt/safe/howdah-control.gz"))
    .action(lazy(async () => (await import("./restore.ts")).restore));
}
