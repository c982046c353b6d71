import { type Command, InvalidArgumentError } from "commander";
import { commandOnInstance, examples, lazy } from "../command-kit.ts";

const SOURCE_HELP = `
The source's URI, postgresql://USER:PASSWORD@HOST:PORT/DATABASE, is read from
HOWDAH_SOURCE_URI or asked for. Its one option is sslmode.`;

export function addImportCommands(program: Command): void {
  const group = program
    .command("import")
    .description("move a database in from another PostgreSQL")
    .addHelpText("after", examples("import check shop --online", "import start shop --online", "import cutover shop"));

  withSource(commandOnInstance(group, "check", "name all that stands in the way; changes nothing"))
    .addHelpText("after", examples("import check shop", "import check shop --online"))
    .action(lazy(async () => (await import("./imports.ts")).check));

  withSource(commandOnInstance(group, "start", "copy a database into an empty instance"))
    .addHelpText("after", examples("import start shop", "import start shop --online --map-role webapp=app_owner"))
    .action(lazy(async () => (await import("./imports.ts")).start));

  commandOnInstance(group, "status", "show the progress by table, and the lag")
    .addHelpText("after", examples("import status shop", "import status shop --json"))
    .action(lazy(async () => (await import("./imports.ts")).status));

  commandOnInstance(group, "cutover", "once the source's writers have stopped: take the last change, and let apps in")
    .option("--wait", "also wait until materialized views are refreshed and the source is cleaned")
    .addHelpText("after", examples("import cutover shop"))
    .action(lazy(async () => (await import("./imports.ts")).cutover));

  commandOnInstance(group, "cancel", "give up, empty the database, and leave nothing on the source")
    .addHelpText("after", examples("import cancel shop"))
    .action(lazy(async () => (await import("./imports.ts")).cancel));
}

function withSource(command: Command): Command {
  return command
    .option("--online", "follow the source's changes until the cutover")
    .option("--ca-file <file>", "the CAs to verify the source with; by default the public ones")
    .option("--database <name>", "the instance's database to fill; by default its first")
    .option("--map-role <source=target>", "give a role's objects and rights to a role here; can be repeated", addRole)
    .addHelpText("after", SOURCE_HELP);
}

function addRole(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, source, target] = /^(.+)=([^=]+)$/.exec(text) ?? [];
  if (source && target) return { ...earlier, [source]: target };
  throw new InvalidArgumentError("It must be like webapp=app_owner.");
}
