import type { Command } from "commander";
import { type CommonOptions, examples, INSTANCE_HELP, instanceCommand, reportingCommand } from "../command-kit.ts";
import type { RestoreOptions } from "./restore.ts";

const BACKUP_HELP = 'a backup\'s id, or "latest"';

export function addBackupCommands(program: Command): void {
  const parent = program
    .command("backup")
    .description("back up, restore and verify an instance's data")
    .addHelpText("after", examples("backup create shop", "backup list shop", "backup restore shop latest"));

  instanceCommand(parent, "create", "back up now; the instance serves meanwhile")
    .addHelpText("after", examples("backup create shop"))
    .action(async (name: string, options: CommonOptions) => (await import("./backups.ts")).create(name, options));

  reportingCommand(parent, "list", "list the backups, and the times that can be restored to")
    .argument("<instance>", `${INSTANCE_HELP}; it may be deleted`)
    .addHelpText("after", examples("backup list shop"))
    .action(async (name: string, options: CommonOptions) => (await import("./backups.ts")).list(name, options));

  instanceCommand(parent, "restore", "put the instance's data back to a backup or a time")
    .argument("[backup]", BACKUP_HELP)
    .option("--time <time>", "a time with its zone, in place of a backup")
    .option("-y, --yes", "do not ask first on a terminal")
    .addHelpText("after", examples("backup restore shop latest", "backup restore shop --time 2031-01-31T18:00:00Z"))
    .action(async (name: string, backup: string | undefined, options: RestoreOptions) =>
      (await import("./restore.ts")).restore(name, backup, options),
    );

  instanceCommand(parent, "verify", "restore a backup into a scratch node, and check the result")
    .argument("[backup]", BACKUP_HELP, "latest")
    .addHelpText("after", examples("backup verify shop"))
    .action(async (name: string, backup: string, options: CommonOptions) =>
      (await import("./backups.ts")).verify(name, backup, options),
    );
}
