import type { Command } from "commander";
import { commandOnInstance, examples, INSTANCE_HELP, lazy, reportingCommand } from "../command-kit.ts";

const BACKUP_HELP = 'a backup\'s id, or "latest"';

export function addBackupCommands(program: Command): void {
  const parent = program
    .command("backup")
    .description("back up, restore and verify an instance's data")
    .addHelpText("after", examples("backup create shop", "backup list shop", "backup restore shop latest"));

  commandOnInstance(parent, "create", "back up now; the instance serves meanwhile")
    .addHelpText("after", examples("backup create shop"))
    .action(lazy(async () => (await import("./backups.ts")).create));

  reportingCommand(parent, "list", "list the backups, and the times that can be restored to")
    .argument("<instance>", `${INSTANCE_HELP}; it may be deleted`)
    .addHelpText("after", examples("backup list shop"))
    .action(lazy(async () => (await import("./backups.ts")).list));

  commandOnInstance(parent, "restore", "put the instance's data back to a backup or a time")
    .argument("[backup]", BACKUP_HELP)
    .option("--time <time>", "a time with its zone, in place of a backup")
    .option("-y, --yes", "do not ask first on a terminal")
    .addHelpText("after", examples("backup restore shop latest", "backup restore shop --time 2031-01-31T18:00:00Z"))
    .action(lazy(async () => (await import("./restore.ts")).restore));

  commandOnInstance(parent, "verify", "restore a backup into a scratch node, and check the result")
    .argument("[backup]", BACKUP_HELP, "latest")
    .addHelpText("after", examples("backup verify shop"))
    .action(lazy(async () => (await import("./backups.ts")).verify));
}
