import type { InstanceCommand } from "@howdah/contracts";
import type { Command } from "commander";
import { type CommonOptions, examples, INSTANCE_HELP, reportingCommand } from "../command-kit.ts";
import type { ChangeOptions, DeleteOptions } from "./lifecycle.ts";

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
    .action(async (name: string, options: ChangeOptions) => (await import("./lifecycle.ts")).create(name, options));

  reportingCommand(program, "update", "change an instance's plan or parameters, and apply its pending updates")
    .argument("<instance>", INSTANCE_HELP)
    .option("--plan <plan>", "the plan to move to")
    .option(PARAMETERS_FLAG, `${PARAMETERS_HELP}; they are merged in, and null resets one`)
    .addHelpText("after", examples(`update shop -c '{"work_mem": "16MB"}'`, "update blog --plan cluster"))
    .action(async (name: string, options: ChangeOptions) => (await import("./lifecycle.ts")).update(name, options));

  reportingCommand(program, "delete", "delete an instance and all its data")
    .argument("<instance>", INSTANCE_HELP)
    .option("-f, --force", "do not ask first on a terminal")
    .addHelpText("after", examples("delete shop", "delete shop --force"))
    .action(async (name: string, options: DeleteOptions) => (await import("./lifecycle.ts")).remove(name, options));

  for (const [command, description] of WHOLE_INSTANCE) {
    reportingCommand(program, command, description)
      .argument("<instance>", INSTANCE_HELP)
      .addHelpText("after", examples(`${command} shop`))
      .action(async (name: string, options: CommonOptions) =>
        (await import("./lifecycle.ts")).commandInstance(command, name, options),
      );
  }
}

function addInspectionCommands(program: Command): void {
  reportingCommand(program, "list", "list the instances")
    .addHelpText("after", examples("list", "list --json"))
    .action(async (options: CommonOptions) => (await import("./list.ts")).list(options));

  reportingCommand(program, "status", "show an instance's nodes and problems; exits with 0 only when it is healthy")
    .argument("<instance>", INSTANCE_HELP)
    .addHelpText("after", examples("status shop", "status shop --json"))
    .action(async (name: string, options: CommonOptions) => (await import("./status.ts")).status(name, options));
}

function addAccessCommands(program: Command): void {
  reportingCommand(program, "bind", "print a URI for an app; the same name gives the same login again")
    .argument("<instance>", INSTANCE_HELP)
    .argument("[binding]", BINDING_HELP, DEFAULT_BINDING)
    .addHelpText("after", examples("bind shop", "bind shop reports --json"))
    .action(async (name: string, binding: string, options: CommonOptions) =>
      (await import("./bindings.ts")).bind(name, binding, options),
    );

  reportingCommand(program, "unbind", "remove a login and end its sessions; what it created stays")
    .argument("<instance>", INSTANCE_HELP)
    .argument("[binding]", BINDING_HELP, DEFAULT_BINDING)
    .addHelpText("after", examples("unbind shop", "unbind shop reports"))
    .action(async (name: string, binding: string, options: CommonOptions) =>
      (await import("./bindings.ts")).unbind(name, binding, options),
    );

  program
    .command("psql")
    .description("open a SQL prompt on an instance")
    .argument("<instance>", INSTANCE_HELP)
    .argument("[arguments...]", "passed on to psql")
    .allowUnknownOption()
    .addHelpText("after", examples("psql shop", "psql shop -c 'select now()'", "psql shop < schema.sql"))
    .action(async (name: string, args: string[], options: CommonOptions) =>
      (await import("./psql.ts")).psql(name, args, options),
    );
}
