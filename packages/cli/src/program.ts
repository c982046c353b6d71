// The `commands.ts` files only declare. Each loads the code of a command when it runs, which keeps `--help` quick.

import { Command, Option } from "commander";
import { addBackupCommands } from "./backups/commands.ts";
import { examples } from "./command-kit.ts";
import { addControlCommands } from "./control-backup/commands.ts";
import { addDiagnosticCommands } from "./diagnostics/commands.ts";
import { addErrandCommands } from "./errands/commands.ts";
import { addFailoverCommands } from "./failover/commands.ts";
import { addHostCommands } from "./hosts/commands.ts";
import { addImportCommands } from "./imports/commands.ts";
import { addInstanceCommands } from "./instances/commands.ts";
import { addMaintenanceCommands } from "./maintenance/commands.ts";
import { addNotificationCommands } from "./notifications/commands.ts";
import { addServerCommands } from "./server/commands.ts";
import { addSiteCommands } from "./sites/commands.ts";
import { addSourceCommands } from "./sources/commands.ts";
import { version } from "./this-package.ts";

const DATA_DIR_HELP = "where Howdah keeps everything; by default ~/.local/share/howdah, or /var/lib/howdah for root";

const FOOTER = `
To use a broker on another machine, set HOWDAH_URL, HOWDAH_USERNAME and HOWDAH_PASSWORD.
Exit codes: 0 done, 1 failed or unhealthy, 2 wrong usage or input.`;

export function createProgram(): Command {
  const program = new Command("howdah")
    .description("Self-hosted managed PostgreSQL: highly available clusters behind an Open Service Broker.")
    .version(version, "--version", "print Howdah's version")
    .addOption(new Option("--data-dir <folder>", DATA_DIR_HELP).env("HOWDAH_DATA_DIR"))
    .configureHelp({ showGlobalOptions: true, subcommandTerm })
    .showHelpAfterError("Add --help to see how it is used.")
    .exitOverride()
    .hook("preAction", (root, command) => void command.setOptionValue("dataDir", root.getOptionValue("dataDir")))
    .addHelpText("after", examples("up", "create shop --plan cluster", "psql shop", "help create"))
    .addHelpText("after", FOOTER);
  addServerCommands(program.commandsGroup("Run Howdah:"));
  addControlCommands(program);
  addInstanceCommands(program.commandsGroup("Use databases:"));
  addBackupCommands(program);
  addImportCommands(program);
  addDiagnosticCommands(program);
  addFailoverCommands(program.commandsGroup("Look after their nodes:"));
  addNotificationCommands(program);
  addSiteCommands(program);
  addHostCommands(program);
  addSourceCommands(program.commandsGroup("Keep them up to date:"));
  addErrandCommands(program);
  addMaintenanceCommands(program);
  return program.commandsGroup("Help:").helpCommand("help [command]", "show a command's options and examples");
}

/** Without `[options]`, which nearly all have, the list fits 80 columns. */
function subcommandTerm(command: Command): string {
  return `${command.name()} ${command.usage().replace("[options]", "").trim()}`.trim();
}
