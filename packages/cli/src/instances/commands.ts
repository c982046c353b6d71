import type { InstanceCommand } from "@howdah/contracts";
import { type Command, InvalidArgumentError, Option } from "commander";
import {
  type CommonOptions,
  commandOnInstance,
  examples,
  INSTANCE_HELP,
  lazy,
  reportingCommand,
} from "../command-kit.ts";

const PARAMETERS_FLAG = "-c, --parameters <json>";
const PARAMETERS_HELP = "parameters, as a JSON object or the path of a file that holds one";
const BINDING_HELP = "the binding's name";
const DEFAULT_BINDING = "default";

const WHOLE_INSTANCE: [InstanceCommand, string][] = [
  ["restart", "restart an instance's nodes one at a time, on the versions that they have"],
  ["recreate", "recreate an instance's nodes one at a time, keeping their data and versions"],
  ["stop", "stop all of an instance's nodes until it is started; it keeps its data"],
  ["start", "start a stopped instance, and wait until it serves"],
];

export function addInstanceCommands(program: Command): void {
  addLifecycleCommands(program);
  addInspectionCommands(program);
  addAccessCommands(program);
}

function addLifecycleCommands(program: Command): void {
  reportingCommand(program, "create", "create a database, and wait until it serves")
    .argument("<name>", "what to call the instance")
    .option("--plan <plan>", "such as single (the default) or cluster")
    .option(PARAMETERS_FLAG, PARAMETERS_HELP)
    .addHelpText(
      "after",
      examples("create shop --plan cluster", `create blog -c '{"max_connections": 50}'`, "create crm -c crm.json"),
    )
    .action(lazy(async () => (await import("./lifecycle.ts")).create));

  commandOnInstance(program, "update", "change an instance's plan or parameters, and apply its pending updates")
    .option("--plan <plan>", "the plan to move to")
    .option(PARAMETERS_FLAG, `${PARAMETERS_HELP}; they are merged in, and null resets one`)
    .addHelpText("after", examples(`update shop -c '{"work_mem": "16MB"}'`, "update blog --plan cluster"))
    .action(lazy(async () => (await import("./lifecycle.ts")).update));

  commandOnInstance(program, "upgrade", "move an instance to a higher major of PostgreSQL; apps wait meanwhile")
    .requiredOption("--to <major>", "the major, such as 17", parseMajor)
    .option("--check", "only try it on a copy of the data, and take a backup; apps do not wait")
    .option("--force", "apply the pending updates too, although they are blocked")
    .addHelpText("after", examples("upgrade shop --to 17 --check", "upgrade shop --to 17"))
    .action(lazy(async () => (await import("./lifecycle.ts")).upgrade));

  commandOnInstance(program, "delete", "delete an instance and all its data")
    .option("-f, --force", "do not ask first on a terminal")
    .addHelpText("after", examples("delete shop", "delete shop --force"))
    .action(lazy(async () => (await import("./lifecycle.ts")).remove));

  for (const [command, description] of WHOLE_INSTANCE) {
    commandOnInstance(program, command, description)
      .addHelpText("after", examples(`${command} shop`))
      .action(async (name: string, options: CommonOptions) =>
        (await import("./lifecycle.ts")).commandInstance(command, name, options),
      );
  }
}

function parseMajor(text: string): number {
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a major version of PostgreSQL, such as 17.");
}

function addInspectionCommands(program: Command): void {
  reportingCommand(program, "list", "list the instances")
    .addHelpText("after", examples("list", "list --json"))
    .action(lazy(async () => (await import("./list.ts")).list));

  commandOnInstance(program, "status", "show an instance's nodes and problems; exits with 0 only when it is healthy")
    .addHelpText("after", examples("status shop", "status shop --json"))
    .action(lazy(async () => (await import("./status.ts")).status));
}

function addAccessCommands(program: Command): void {
  commandOnInstance(program, "bind", "print a URI for an app; the same name gives the same login again")
    .argument("[binding]", BINDING_HELP, DEFAULT_BINDING)
    .option(PARAMETERS_FLAG, "read_only, role, database, role_privileges or uri_format; JSON, or a file")
    .addHelpText("after", examples("bind shop", "bind shop web --json", `bind shop reports -c '{"read_only": true}'`))
    .action(lazy(async () => (await import("./bindings.ts")).bind));

  commandOnInstance(program, "unbind", "remove a login and end its sessions; what it created stays")
    .argument("[binding]", BINDING_HELP, DEFAULT_BINDING)
    .addHelpText("after", examples("unbind shop", "unbind shop reports"))
    .action(lazy(async () => (await import("./bindings.ts")).unbind));

  program
    .command("psql")
    .description("open a SQL prompt on an instance")
    .argument("<instance>", INSTANCE_HELP)
    .argument("[arguments...]", "passed on to psql")
    .allowUnknownOption()
    .addHelpText("after", examples("psql shop", "psql shop -c 'select now()'", "psql shop < schema.sql"))
    .action(lazy(async () => (await import("./psql.ts")).psql));

  const format = new Option("--format <format>", "plain is SQL for psql; custom is for pg_restore");
  program
    .command("export")
    .description("write a pg_dump of an instance's database")
    .argument("<instance>", INSTANCE_HELP)
    .option("-o, --output <file>", "a new file, which appears only when whole; by default standard output")
    .option("--database <name>", "another than the instance's first")
    .addOption(format.choices(["plain", "custom"]).default("plain"))
    .addHelpText("after", examples("export shop -o shop.sql", "export shop --format custom -o shop.dump"))
    .action(lazy(async () => (await import("./export.ts")).exportDatabase));

  reportingCommand(program, "dashboard", "print a link that logs a browser in to the dashboard")
    .argument("[instance]", `${INSTANCE_HELP}; without it, the link is the operator's`)
    .option("--read-only", "allow looking only")
    .option("--ttl <seconds>", "how long the link can be opened; by default 5 minutes, at most a day")
    .addHelpText("after", examples("dashboard", "dashboard shop", "dashboard shop --read-only --ttl 3600"))
    .action(lazy(async () => (await import("../tokens.ts")).printLink));
}
